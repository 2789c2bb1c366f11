"""Whatever real commands, the server and its worker write is their owner's alone."""

import os
import stat

import pytest

from tests.product.backups import shell
from tests.product.installation import Installation
from tests.web.helpers import edf

QUEUE_TRAINING = """
from analysis.methods import get_method
from seizureweb.modeling.actions import queue_training
queue_training(Patient.objects.get(code="sim"), get_method("detect"), User.objects.get())
import time
deadline = time.monotonic() + 600
while Job.objects.unfinished().exists() and time.monotonic() < deadline:
    time.sleep(0.2)
"""


@pytest.fixture
def generous_umask():
    before = os.umask(0)
    yield
    os.umask(before)


def open_to_others(*paths):
    return [str(path) for path in paths if stat.S_IMODE(path.lstat().st_mode) & 0o077]


def test_every_file_is_private(generous_umask, tmp_path, tmp_path_factory):
    installation, source = Installation(tmp_path), tmp_path / "public.edf"
    source.write_bytes(edf())
    installation.run("ingest", source, "--patient", "p1")
    installation.run("simulate", "--patient", "sim", "--hours", 1, "--seizures", 3, "--channels", 4)
    with installation.serving():
        shell(installation, QUEUE_TRAINING)
        installation.run("backup", "backup.zip")
        installation.run("export", "--patient", "sim", "--form", "tsv", "events")
        written = [path for path in tmp_path.rglob("*") if path != source]
        kinds = {"secret-key", "seizureweb.sqlite3-wal", "broker.sqlite3", "models", "original-0"}
        assert kinds <= {path.name for path in written}
        assert not open_to_others(*filter(os.path.exists, written))

    restored = Installation(tmp_path_factory.mktemp("restored"))
    restored.run("restore", tmp_path / "backup.zip")
    assert not open_to_others(*restored.folder.rglob("*"))
    assert open_to_others(source)
