"""The code of an earlier commit, ready to run."""

import io
import os
import subprocess
import tarfile
from pathlib import Path

from tests.needs import ROOT


def released_commits():
    lines = Path(__file__).with_name("released.txt").read_text().splitlines()
    return [commit for line in lines if (commit := line.partition("#")[0].strip())]


def commits_to_upgrade_from():
    """Those in UPGRADE_FROM, or else every release and HEAD."""
    return os.environ.get("UPGRADE_FROM", "").split() or [*released_commits(), "HEAD"]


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
    # A kernel that has moved since has no twin, and is compiled by itself.
    twins = {file: new / file.name for file in old.glob("*_kernel*.py")}
    twins = {file: twin for file, twin in twins.items() if twin.exists()}
    if not twins or any(file.read_bytes() != twin.read_bytes() for file, twin in twins.items()):
        return
    for file, twin in twins.items():  # numba knows a source by its time and size
        status = twin.stat()
        os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))
    (new / "__pycache__").mkdir(exist_ok=True)
    (old / "__pycache__").symlink_to(new / "__pycache__")
