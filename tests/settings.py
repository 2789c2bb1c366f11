"""The real settings, with a data folder that no user's files are in."""

import os
import tempfile
from pathlib import Path

os.environ["SEIZUREWEB_DATA_DIR"] = str(Path(tempfile.gettempdir()) / "seizureweb-never-used")

from seizureweb.settings import *  # noqa: F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
