"""Keeps the files of the folder that we were started from out of our imports.

Python looks there first, so a user's `analysis.py` or `numpy.py` would be taken for the real one.
Until that is undone, only modules that Python has loaded already may be imported.
"""

import os
import runpy
import sys

import seizureweb

_OTHER_PACKAGES = ("analysis", "labeling")
# The checkout, or where the wheel is installed. pathlib is not loaded yet.
CODE_FOLDER = os.path.dirname(seizureweb.__path__[0])  # noqa: PTH120


def repair_import_path() -> None:
    """Take our packages from beside this one, and all others from where they are installed."""
    if not sys.flags.safe_path:
        del sys.path[0]
    sys.path.insert(0, CODE_FOLDER)
    for package in _OTHER_PACKAGES:
        __import__(package)
    del sys.path[0]
    # Celery puts a worker's current folder, which is this one, first unless it is listed already.
    if CODE_FOLDER not in sys.path:
        sys.path.append(CODE_FOLDER)


if __name__ == "__main__":  # a child process: the argument is the module that it is to run
    repair_import_path()
    runpy.run_module(sys.argv.pop(1), run_name="__main__", alter_sys=True)
