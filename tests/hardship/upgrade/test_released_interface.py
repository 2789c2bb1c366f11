"""A program that was written against a release still works with today's code."""

import json
import os
import pickle
import shutil
import subprocess
import sys

import pytest

from tests.hardship.upgrade import documented, public, replies
from tests.hardship.upgrade.interface import Interface
from tests.hardship.upgrade.releases import check_out, released_commits
from tests.needs import ROOT
from tests.product.installation import Installation

# Each is a file of the first release, a change to it, and what must then be reported.
BREAKS = [
    ("seizureweb/commands/arguments.py", '"--overwrite"', '"--force"', "export > --overwrite"),
    ("seizureweb/commands/arguments.py", '"elapsed", ', "", "--times > choice elapsed"),
    ("seizureweb/commands/arguments.py", "default=19", "required=True", "required: command simul"),
    ("seizureweb/cli.py", '"clearsessions", ', "", "command clearsessions"),
    ("seizureweb/urls.py", '"results/"', '"figures/"', "URL /results/"),
    ("seizureweb/api_urls.py", "/trends/", "/trend/", "GET /api/v1/recordings/ID/trends/"),
    ("seizureweb/jobs/api.py", ', "attempts"', "", "each > attempts"),
    ("seizureweb/recordings/upload_api.py", "=0, default=0", "=0", "ID/ > query offset"),
    ("seizureweb/settings.py", '"LOCKOUT_S"', '"LOCK_S"', "variable SEIZUREWEB_LOCKOUT_S"),
    ("seizureweb/live/job_kinds.py", '"seal"', '"close"', "job kind seal"),
    ("seizureweb/recordings/job_kinds.py", "trends.compute", "trends.lost", "job kind trends"),
    ("analysis/active/strategies.py", '"bgmm"', '"mixture"', "strategy > choice bgmm"),
    ("analysis/active/agreement.py", "def cohen_kappa(", "def cohen_kappa(w, ", "at position 0"),
    ("analysis/first_day.py", "def general_model(", "def general_model(w, ", "required: library"),
    ("analysis/model.py", "def operating_point(", "def point(", "Model > operating_point"),
]


@pytest.fixture(scope="module", params=released_commits())
def release(request, tmp_path_factory):
    return check_out(request.param, tmp_path_factory.mktemp("release"))


def declared_by(code, release, folder):
    """What the code has of all that the release's docs name, and all else that it declares."""
    folder.mkdir()
    wanted = {
        "code": str(code),
        "names": documented.library_names(release),
        "variables": documented.variables(release),
    }
    subprocess.run(
        [sys.executable, "-m", "tests.hardship.upgrade.probe", "interface"],
        input=json.dumps(wanted).encode(),
        cwd=folder,
        env={**os.environ, "PYTHONPATH": str(ROOT), "SEIZUREWEB_DATA_DIR": str(folder / "data")},
        check=True,
    )
    return pickle.loads((folder / "interface").read_bytes())


def written_by(code, folder):
    folder.mkdir()
    command = (sys.executable, str(code / "manage.py"))
    return replies.written_by(Installation(folder, command, {"SEIZUREWEB_WORKERS": "1"}))


def assert_kept(old, new):
    if broken := old.broken_in(new):
        pytest.fail(
            "\n".join(["Programs written against the release would break:", *broken]), False
        )


def test_commands_routes_settings_and_library_names_are_kept(release, tmp_path):
    old = declared_by(release, release, tmp_path / "old")
    named = {(f"library {name}",) for name in documented.library_names(release)}
    named |= {(f"variable {name}",) for name in documented.variables(release)}
    assert named - old.offered == {("variable SEIZUREWEB_DEVICE_TOKEN",)}  # the next test has it
    assert_kept(old, declared_by(ROOT, release, tmp_path / "new"))


def test_the_keys_of_real_output_and_the_settings_of_methods_are_kept(release, tmp_path):
    old = written_by(release, tmp_path / "old")
    assert old.offered >= {
        ("variable SEIZUREWEB_DEVICE_TOKEN",),
        ("method channel-svm", "setting most_windows"),
        ("method band-knn", "setting mains_hz", "choice 50"),
        ("output of evaluate, of a predictor", "p_value"),
        ("output of evaluate --scores", "column fold"),
        ("reply to GET /api/v1/evaluations/ID/", "details", "roc", "fpr"),
        ("reply to GET /api/v1/uploads/ID/", "preview", "recordings"),
    }
    # Only the release's own models fill this list. test_erasing.py reads it with one of those.
    old.offered.discard(("reply to GET /api/v1/patients/ID/erase/", "taught_patients", "each"))
    assert_kept(old, written_by(ROOT, tmp_path / "new"))


def test_the_scripts_of_the_released_library_page_run(release, tmp_path):
    public.write_files(tmp_path / "files")
    (tmp_path / "first.py").write_text(documented.library_script(release))
    said = subprocess.check_output(
        [sys.executable, "first.py", "files"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        text=True,
    )
    assert "Caught 3 of 3 seizures" in said
    assert int(said.splitlines()[-1].split()[0]) >= 3  # the alarms of the model that was stored


def test_removals_are_reported_and_additions_are_not(tmp_path):
    release = check_out(released_commits()[0], tmp_path / "release")
    changed = shutil.copytree(release, tmp_path / "changed", symlinks=True)
    for name, before, after, _ in BREAKS:
        (changed / name).write_text((changed / name).read_text().replace(before, after))
    old = declared_by(release, release, tmp_path / "old")
    broken = old.broken_in(declared_by(changed, release, tmp_path / "new"))

    assert [report for *_, report in BREAKS if report not in "\n".join(broken)] == []
    assert not [line for line in broken if "--force" in line or "/figures/" in line]


def test_a_lost_key_or_column_is_reported():
    old, new = Interface(), Interface()
    replies.add_output(old, "JSON", '{"rows": [{"auc": 1, "roc": {"fpr": []}}]}')
    replies.add_output(new, "JSON", '{"rows": [{"auc": 0, "curve": {"fpr": []}}], "more": 1}')
    replies.add_output(old, "CSV", "file,fold\na,1")
    replies.add_output(new, "CSV", "file,block\na,1")
    assert old.broken_in(new) == ["gone: CSV > column fold", "gone: JSON > rows > each > roc"]
