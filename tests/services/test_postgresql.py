from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

from tests import servers
from tests.product.backups import contents, shell
from tests.product.installation import Installation


def test_a_backup_moves_to_postgresql_and_back(installation, backup, tmp_path_factory):
    file, original = backup
    assert contents(installation, after=f"restore(Path('{file}'))") == original
    installation.run("backup", "backup.zip")
    back = Installation(tmp_path_factory.mktemp("back"))
    assert contents(back, after=f"restore(Path('{installation.folder}/backup.zip'))") == original

    astray = Installation(tmp_path_factory.mktemp("astray"), variables=installation.variables)
    assert "none of the database's recordings" in astray.refusal("worker")


def test_races(installation, backup):
    file, _ = backup
    installation.run("restore", file)
    installation.run("shell", "-c", "from tests.services import races; races.run()")


def test_who_waits_for_whom(installation, backup):
    installation.run("restore", backup[0])
    installation.run("shell", "-c", "from tests.services import turns; turns.run()")


def test_first_starts_at_the_same_moment_migrate_once(installation):
    script = """
from django.db.migrations.recorder import MigrationRecorder
applied = list(MigrationRecorder.Migration.objects.values_list("app", "name"))
print(len(applied) == len(set(applied)))
"""
    with ThreadPoolExecutor() as pool:
        assert set(pool.map(lambda _: shell(installation, script), range(2))) == {"True"}


def test_a_database_that_refuses_or_is_away_gets_one_message(installation, postgresql):
    url = urlsplit(postgresql)
    wrong = postgresql.replace(url.password, "s3cret")
    away = wrong.replace(f":{url.port}/", f":{servers.free_port()}/")
    for address, cause in ((wrong, "authentication failed"), (away, "refused")):
        installation.variables["SEIZUREWEB_DATABASE_URL"] = address
        message = installation.refusal("worker")
        assert cause in message and "s3cret" not in message and message.count("\n") == 1
