"""The real settings, with a data folder that no user's files are in.

With TEST_DATABASE=postgresql, the database is on a throwaway PostgreSQL server.
"""

import atexit
import os
import tempfile
from contextlib import ExitStack
from pathlib import Path

from seizureweb.config.environment import forget_services
from tests import servers

os.environ["SEIZUREWEB_DATA_DIR"] = str(Path(tempfile.gettempdir()) / "seizureweb-never-used")

forget_services()
if os.environ.get("TEST_DATABASE") == "postgresql":
    _running = ExitStack()
    atexit.register(_running.close)
    os.environ["SEIZUREWEB_DATABASE_URL"] = _running.enter_context(servers.postgresql())

from seizureweb.settings import *  # noqa: E402, F403

forget_services()  # the commands that tests start choose their own

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
