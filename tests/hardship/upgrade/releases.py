"""The code of an earlier commit, ready to run."""

import io
import os
import subprocess
import tarfile
from pathlib import Path

from tests.needs import ROOT


def commits_to_upgrade_from():
    """Those in UPGRADE_FROM, or else every release and HEAD."""
    lines = Path(__file__).with_name("released.txt").read_text().splitlines()
    released = [commit for line in lines if (commit := line.partition("#")[0].strip())]
    return os.environ.get("UPGRADE_FROM", "").split() or [*released, "HEAD"]


def check_out(commit, folder):
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    assert archive.returncode == 0, f"git has no {commit}: {archive.stderr.decode()}"
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    for package in {kernel.parent for kernel in folder.glob("analysis/**/*_kernel*.py")}:
        _share_compiled(package, ROOT / package.relative_to(folder))
    return folder


def _share_compiled(old, new):
    """Compiling takes longer than the rest of the test, so the same kernels are compiled once."""
    kernels = {file.name: file for file in old.glob("*_kernel*.py")}
    twins = {file.name: file for file in new.glob("*_kernel*.py")}
    if _contents(kernels) != _contents(twins):
        return
    for name, file in kernels.items():  # numba knows a source by its time and size
        status = twins[name].stat()
        os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))
    (new / "__pycache__").mkdir(exist_ok=True)
    (old / "__pycache__").symlink_to(new / "__pycache__")


def _contents(files):
    return {name: file.read_bytes() for name, file in files.items()}
