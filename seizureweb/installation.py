"""Makes the data folder usable: on first use it gets a secret key and a database."""

import os
import secrets
from pathlib import Path

from analysis.errors import InputError
from seizureweb import environment

SECRET_FILE = "secret-key"


def open_installation(migrate: bool = True) -> None:
    """Call this before importing any Django model."""
    import django
    from django.core.management import call_command

    os.umask(0o077)
    folder = environment.data_dir()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _create_secret(folder / SECRET_FILE)
    except OSError as error:
        raise InputError(f"The data folder {folder} cannot be used: {error.strerror}.") from None
    os.environ["DJANGO_SETTINGS_MODULE"] = "seizureweb.settings"
    django.setup()
    if migrate and _is_behind():
        call_command("migrate", verbosity=0, skip_checks=True)


def _create_secret(path: Path) -> None:
    if not path.exists():
        draft = path.with_name(f"{path.name}.{os.getpid()}")
        draft.write_text(secrets.token_urlsafe(50))
        draft.replace(path)


def _is_behind() -> bool:
    from django.db import connection
    from django.db.migrations.executor import MigrationExecutor

    executor = MigrationExecutor(connection)
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))
