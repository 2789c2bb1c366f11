"""Threads and child processes that live as long as the server does."""

import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from seizureweb.config import environment, import_path

# The processes share the cores, and OpenMP's threads do not survive a fork.
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}


@contextmanager
def in_a_thread(work: Callable[[threading.Event], None]) -> Iterator[None]:
    """`work` must return soon after its event is set, which is when the block ends."""
    stopped = threading.Event()
    thread = threading.Thread(target=work, args=[stopped], daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopped.set()
        thread.join()


def start_child(
    module: str, variables: Mapping[str, str] | None = None, **options: Any
) -> "subprocess.Popen[bytes]":
    """Leaving its `with` block closes its input, which `when_orphaned` waits for."""
    # It starts in another folder, from where a relative path would lead elsewhere.
    data_dir = {"SEIZUREWEB_DATA_DIR": str(environment.data_dir())}
    return subprocess.Popen(
        [sys.executable, "-m", import_path.__name__, module],
        stdin=subprocess.PIPE,
        env={**os.environ, **_ONE_THREAD, **data_dir, **(variables or {})},
        cwd=import_path.CODE_FOLDER,  # where `-m` finds the code that we run ourselves
        **options,
    )


def when_orphaned(die: Callable[[], object]) -> None:
    """The parent holds the other end of our input, so it closes however that process ends."""

    def wait(lifeline: int) -> None:
        os.read(lifeline, 1)
        die()

    threading.Thread(target=wait, args=[os.dup(0)], daemon=True).start()
