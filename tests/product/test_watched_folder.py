"""A real server, and a worker beside it, on one watched folder."""

import sqlite3
import time
from contextlib import closing
from datetime import timedelta

import pytest
from playwright.sync_api import expect

from tests.product.browsing import PATIENCE_S
from tests.web.helpers import START, edf

FILES = 5


def rows(installation, query):
    with closing(sqlite3.connect(installation.data_dir / "seizureweb.sqlite3", 30)) as database:
        return [row[0] for row in database.execute(query)]


def until(installation, query, is_reached):
    deadline = time.monotonic() + 3 * PATIENCE_S
    while not is_reached(found := rows(installation, query)):
        assert time.monotonic() < deadline, found
        time.sleep(0.01)


@pytest.mark.browser
def test_kills_lose_nothing_and_two_watchers_import_once(installation, tmp_path, visit):
    (folder := tmp_path / "share" / "p1").mkdir(parents=True)
    files = {
        f"{hour}.edf": edf(120, seed=hour, start=START + timedelta(hours=hour))
        for hour in range(FILES)
    }
    files |= {"bad.edf": b"nonsense", "seizures.csv": b"file,onset,offset\n3.edf,20,50\n"}
    for name, content in files.items():
        (folder / name).write_bytes(content)
    installation.variables = {
        "SEIZUREWEB_WATCH_DIR": "share",
        "SEIZUREWEB_WATCH_SETTLE_S": "1",
        "SEIZUREWEB_JOB_STALE_S": "4",
        "SEIZUREWEB_WORKERS": "1",
    }
    installation.run("shell", "-c", "Patient.objects.create(code='p1')")
    states, passwords = "SELECT state FROM recordings_upload ORDER BY id", {}
    for moment in (["examining"], ["imported", "importing"]):
        with installation.serving() as server:
            passwords |= server.passwords
            until(installation, states, lambda found, due=moment: found[: len(due)] == due)
            server.process.kill()

    with installation.serving() as server, installation.working():
        page = visit(server, "admin", passwords["admin"])
        page.get_by_role("link", name="Uploads").click()
        until(installation, states, lambda found: found.count("imported") == FILES + 1)
        expect(page.locator("#others .tag.done")).to_have_count(FILES + 1)
        expect(page.locator("#uploads-waiting")).to_have_text("1 waiting")
        until(installation, "SELECT state FROM jobs_job", lambda found: set(found) == {"done"})
        page.locator("#waiting").get_by_role("link", name="p1/bad.edf").click()
        page.get_by_role("button", name="Discard this upload").click()
        expect(page.locator("#uploads-waiting")).to_be_empty()

    names = rows(installation, "SELECT name FROM recordings_recording ORDER BY name")
    assert names == list(files)[:FILES] and rows(installation, states) == ["imported"] * (FILES + 1)
    assert len(rows(installation, "SELECT id FROM recordings_seizure")) == 1
    assert len(rows(installation, "SELECT id FROM modeling_scoretrace")) == FILES
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == files
    installation.run("verify")
