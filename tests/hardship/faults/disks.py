"""Makes an installation's writes really fail, without filling the machine's disk."""

import os
import shutil
import subprocess
from contextlib import contextmanager

import pytest


@contextmanager
def small_disk(installation):
    """Puts the data folder on a file system of its own. Yields a way to fill it."""
    folder = installation.data_dir
    content = folder.rename(folder.with_name("content"))
    folder.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=64m,mode=700", "tmpfs", folder]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("A disk of its own needs the right to mount.")

    def leave(room_bytes):
        with (folder / "ballast").open("wb") as ballast:
            if room_bytes is not None:
                os.posix_fallocate(ballast.fileno(), 0, shutil.disk_usage(folder).free - room_bytes)

    try:
        shutil.copytree(content, folder, dirs_exist_ok=True)
        installation.variables["TMPDIR"] = str(folder)  # as on a machine with one disk
        yield leave
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)
