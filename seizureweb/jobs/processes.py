"""Threads and child processes that live as long as the server does."""

import ctypes
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from seizureweb.config import environment, import_path

# The processes share the cores, and OpenMP's threads do not survive a fork.
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
SIGN_OF_LIFE_VARIABLE = "SEIZUREWEB_SIGN_OF_LIFE"  # the file that a worker keeps touching
_PARENT_VARIABLE = "SEIZUREWEB_PARENT_PID"
_LOOK_EVERY_S, _NICE_TRIES = 0.1, 50
_PR_SET_PDEATHSIG = 1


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


class _Child(subprocess.Popen[bytes]):
    def __exit__(self, *error: Any) -> None:
        # It is not asked to end, since one that hangs or is stopped would never answer.
        if sys.platform != "win32":
            with suppress(ProcessLookupError, PermissionError):  # none of its group is left
                os.killpg(self.pid, signal.SIGKILL)
        self.kill()
        super().__exit__(*error)


def start_child(
    module: str, variables: Mapping[str, str] | None = None, **options: Any
) -> "subprocess.Popen[bytes]":
    """Leaving its `with` block kills it, with the process group that it leads.

    In case this process is killed first, the module must call `when_orphaned`.
    """
    given = {
        # It starts in another folder, from where a relative path would lead elsewhere.
        "SEIZUREWEB_DATA_DIR": str(environment.data_dir()),
        _PARENT_VARIABLE: str(os.getpid()),
    }
    return _Child(
        [sys.executable, "-m", import_path.__name__, module],
        env={**os.environ, **_ONE_THREAD, **given, **(variables or {})},
        cwd=import_path.CODE_FOLDER,  # where `-m` finds the code that we run ourselves
        start_new_session=True,  # Linux shares the cores between sessions first
        **{"stdin": subprocess.DEVNULL, **options},
    )


def give_way(niceness: int) -> None:
    """For a child. `nice` alone would rank it only among the processes of its own session."""
    if sys.platform == "win32":
        return
    niceness = os.nice(niceness)
    if os.getsid(0) != os.getpid():  # the session is somebody else's
        return
    with suppress(OSError):  # this system does not group by session
        for _ in range(_NICE_TRIES):
            with suppress(BlockingIOError):  # Linux takes ten such writes a second, from anyone
                Path("/proc/self/autogroup").write_text(str(niceness))
                return
            time.sleep(_LOOK_EVERY_S)


def when_orphaned(die: Callable[[], object]) -> None:
    """Calls `die` in a thread once the process that started this one is gone, as it may be already.

    No pipe is read for that: on Windows, a blocked read of the input can hang loading a library.
    """
    parent = int(os.environ.get(_PARENT_VARIABLE) or os.getppid())
    if sys.platform == "linux":  # so that even a stopped child notices
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGCONT))

    def watch() -> None:
        _wait_for_end_of(parent)
        die()

    threading.Thread(target=watch, daemon=True).start()


def _wait_for_end_of(parent: int) -> None:
    if sys.platform == "win32":  # where an orphan keeps the id of its parent
        import _winapi

        with suppress(OSError):  # it has ended already
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(_LOOK_EVERY_S)
