"""What some tests need from the machine."""

import os
import shutil
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"


def chromium():
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


def program(name):
    """Debian keeps the servers off an ordinary user's PATH."""
    versions = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
    path = os.pathsep.join([*map(str, versions), os.environ.get("PATH", ""), "/usr/sbin"])
    return shutil.which(name, path=path)


def _missing_services():
    needed = ("initdb", "pgbouncer", "redis-server", "mosquitto")
    absent = [name for name in needed if not program(name)]
    return f"Not installed: {', '.join(absent)}." if absent else None


MISSING = {
    "services": _missing_services,
    "realdata": lambda: None if DATA.is_dir() else "The public EEG is not in ../shared/data.",
    "browser": lambda: None if chromium() else "Chromium is not on PATH.",
}
