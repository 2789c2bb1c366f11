"""What some tests need from the machine."""

import os
import shutil
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"


def chromium():
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


MISSING = {
    "realdata": lambda: None if DATA.is_dir() else "The public EEG is not in ../shared/data.",
    "browser": lambda: None if chromium() else "Chromium is not on PATH.",
}
