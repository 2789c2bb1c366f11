"""Through a real PgBouncer, which refuses the start-up parameters that it refuses by default."""

import json
from zipfile import ZipFile

import psycopg
import pytest

from tests import servers
from tests.product.backups import contents

# Django reads a form's choices through a cursor, and sets the zone once for each connection.
SESSION_STATE = """
from django.db import connection
assert len(list(User.objects.iterator(chunk_size=1))) == User.objects.count() > 1
for _ in range(10):
    assert connection.cursor().execute("SHOW TimeZone").fetchone() == ("UTC",)
"""


def tables_in(backup_file):
    with ZipFile(backup_file) as archive:
        names = [name for name in archive.namelist() if name.startswith("tables/")]
        return {name: list(map(json.loads, archive.read(name).splitlines())) for name in names}


@pytest.mark.parametrize("pool_mode", ["session", "transaction"])
def test_migrating_restoring_and_backing_up(pool_mode, installation, postgresql, backup):
    with psycopg.connect(postgresql, autocommit=True) as database:
        database.execute(f"ALTER DATABASE {database.info.dbname} SET TimeZone = 'Asia/Tokyo'")
    file, original = backup
    with servers.pgbouncer(postgresql, pool_mode) as url:
        installation.variables["SEIZUREWEB_DATABASE_URL"] = url
        script = f"restore(Path('{file}'))\nback_up(Path('backup.zip')){SESSION_STATE}"
        assert contents(installation, after=script) == original
    assert tables_in(installation.folder / "backup.zip") == tables_in(file) != {}


def test_writers_take_the_same_turns_in_transaction_pooling(installation, postgresql, backup):
    with servers.pgbouncer(postgresql, "transaction") as url:
        installation.variables["SEIZUREWEB_DATABASE_URL"] = url
        installation.run("restore", backup[0])
        installation.run("shell", "-c", "from tests.services import turns; turns.run()")
