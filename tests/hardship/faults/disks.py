"""Two ways to make an installation's writes really fail, without filling the machine's disk."""

import os
import resource
import shutil
import subprocess
from contextlib import contextmanager, suppress

import psutil
import pytest


@contextmanager
def small_disk(installation):
    """Puts the data folder on a file system of its own. Yields a way to fill it."""
    folder = installation.data_dir
    content = folder.rename(folder.with_name("content"))
    folder.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=64m,mode=700", "tmpfs", folder]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("Mounting is not allowed here. The limit on file sizes stands in for it.")

    def leave(unit, room_bytes):
        with (folder / "ballast").open("wb") as ballast:
            if room_bytes is not None:
                os.posix_fallocate(ballast.fileno(), 0, shutil.disk_usage(folder).free - room_bytes)

    try:
        shutil.copytree(content, folder, dirs_exist_ok=True)
        installation.variables["TMPDIR"] = str(folder)  # as on a machine with one disk
        yield leave
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


@contextmanager
def limited_file_sizes(installation):
    """Needs no privilege. Yields a way to stop the server's processes from growing a file."""
    installation.variables["PYTHONDONTWRITEBYTECODE"] = "1"  # Python would keep a cut-off one
    usual, most = resource.getrlimit(resource.RLIMIT_FSIZE)

    def limit(process, size):
        with suppress(psutil.NoSuchProcess):
            process.rlimit(resource.RLIMIT_FSIZE, (size, most))
            for child in process.children():
                limit(child, size)

    yield lambda unit, room_bytes: limit(unit.server, usual if room_bytes is None else room_bytes)
