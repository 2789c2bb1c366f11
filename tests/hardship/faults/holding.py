"""Holds a job in the middle of its work, and lets it go on."""

import fcntl
import signal
from contextlib import contextmanager


@contextmanager
def examining(unit, begin):
    """The upload's job, which `begin` queues, waits to open a file. Yields a way to let it."""
    (upload,) = unit.sql("SELECT folder FROM recordings_upload")
    with (unit.installation.data_dir / upload["folder"] / "1").open("rb") as file:
        fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # the default, SIGIO, would end us
        fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)
        begin()
        unit.wait_for(lambda: fcntl.fcntl(file, fcntl.F_GETLEASE) != fcntl.F_WRLCK)
        assert unit.sql("SELECT state FROM jobs_job") == [{"state": "running"}]
        yield file.close
