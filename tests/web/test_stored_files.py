"""Checksums, versions, disk use, and dropping features."""

import json
import shutil
import struct
from argparse import Namespace
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from django.apps import apps
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

from analysis.errors import InputError, NewerFormatError
from analysis.features import FeatureSpec
from seizureweb.commands import verify as verify_command
from seizureweb.config import installation
from seizureweb.jobs.running import run_waiting
from seizureweb.modeling.features import feature_files
from seizureweb.modeling.models import Alarm, TrainedModel, WindowSet
from seizureweb.modeling.scoring import offline, traces
from seizureweb.modeling.training import trained_models
from seizureweb.recordings import removal
from seizureweb.recordings.models import Recording
from seizureweb.recordings.viewer import trend_files, trends
from seizureweb.storage import data_folder
from seizureweb.upkeep import verifying
from seizureweb.upkeep.verifying import verify
from tests.web.helpers import announce, edf, examined, get, imported, post, send_chunk, stored_files
from tests.web.small_patients import send_live, small_patient, with_detector


@pytest.fixture(autouse=True)
def no_pause(monkeypatch):
    monkeypatch.setattr(verifying, "SECOND_LOOK_S", 0)


@pytest.fixture
def full(admin):
    """A patient with a file of every kind, and a stream that is live."""
    patient = with_detector(admin, small_patient(admin, "p"))
    table = "\n".join(["Fp1,F7", *(f"{n % 97},{n % 89}" for n in range(2560))])
    upload = examined(admin, patient, {"a.csv": table.encode()})
    post(admin, f"uploads/{upload['id']}/examine/", {"rate_hz": 256, "unit": "uV"})
    run_waiting()
    assert post(admin, f"uploads/{upload['id']}/confirm/").status_code == 200
    run_waiting()
    examined(admin, patient, {"waiting.edf": edf()})
    get(admin, f"recordings/{patient.recordings.first().pk}/trends/")
    send_live(patient, range(2))
    return patient


def found():
    return [(finding.fault, finding.path) for finding in verify().findings]


@contextmanager
def changed(path, change):
    content = path.read_bytes()
    path.write_bytes(change(content))
    yield
    path.write_bytes(content)


def flipped(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


def one_version_on(content):
    assert content.count(b"seizureweb\x01\x00") == 1
    return content.replace(b"seizureweb\x01\x00", b"seizureweb" + struct.pack("<H", 2))


def test_one_wrong_bit_in_any_file_is_found(full, data_dir):
    files = stored_files(data_dir / "patients")
    assert {".npy", ".npz", ".live"} < {file.suffix for file in files}
    assert {"original-0", "samples", "trends-0", "0-0"} < {file.name for file in files}
    assert found() == []
    for file in files:
        with changed(file, flipped):
            assert found() == [("damaged", file.relative_to(data_dir).as_posix())]

    recording = send_live(full, [2], last=True)
    run_waiting()
    samples = f"{recording.folder}/samples"
    with changed(data_folder.locate(samples), lambda content: content + b"half a late chunk"):
        assert found() == []
    for change in (flipped, lambda content: content[:-1]):
        with changed(data_folder.locate(samples), change):
            assert found() == [("damaged", samples)]
    first, second, *_ = (
        full.trained_models.get(active=True).traces.exclude(path="").order_by("recording_id")
    )
    with changed(
        data_folder.locate(first.path), lambda _: data_folder.locate(second.path).read_bytes()
    ):
        assert found() == [("damaged", first.path)]

    lost = [first.path, first.model.path, samples]
    strays = ["patients/999/models/x", "patients/x", f"patients/{full.pk}/scores/999-1.npy"]
    for path in lost:
        data_folder.remove(path)
    for path in strays:
        with data_folder.writing(path) as draft:
            draft.touch()
    expected = [("missing", path) for path in lost] + [("orphans", path) for path in strays]
    assert sorted(found()) == sorted(expected)


def test_the_command_fails_on_damage_and_not_on_an_orphan(admin, patient, capsys):
    imported(admin, patient, {"a.edf": edf()})
    data_folder.locate("patients/stray").touch()
    verify_command.run(Namespace(json=False))
    assert "0 damaged, 0 missing, 1 orphan." in capsys.readouterr().out
    data_folder.remove(folder := patient.recordings.get().folder)
    with pytest.raises(InputError, match="damaged"):
        verify_command.run(Namespace(json=True))
    report = json.loads(capsys.readouterr().out)
    assert (report["sound"], report["damaged"]) == (False, [])
    assert report["files"] == len(stored_files(data_folder.locate("patients")))
    assert [file["path"] for file in report["missing"]] == [f"{folder}/original-0"]


def test_work_under_way_raises_no_false_alarm(
    admin, patient, monkeypatch, django_capture_on_commit_callbacks
):
    imported(admin, patient, {"a.edf": edf()})
    send_chunk(admin, announce(admin, patient, {"b.edf": b"half", "c.edf": b"none"}), 0, 0, b"ha")
    with data_folder.awaiting_rows(TrainedModel, "path") as expect:
        expect(path := data_folder.new_path(patient.pk, "models"))
        with data_folder.writing(path) as draft:
            draft.touch()
        assert found() == []
    data_folder.remove(path)

    with django_capture_on_commit_callbacks() as removals:
        removal.remove(patient.recordings.get())
    monkeypatch.setattr(verifying.time, "sleep", lambda _: [remove() for remove in removals])
    assert found() == []


def test_each_format_refuses_a_newer_version(admin, full, data_dir):
    model, recording = full.trained_models.get(active=True), full.recordings.first()
    live, spec = full.recordings.get(growing=True), trained_models.load_model(model).spec
    readers = {
        f"models/{model.path.rpartition('/')[2]}": lambda: trained_models.load_model(model),
        f"features/{recording.pk}-*{spec.key}*": lambda: feature_files.features_of(recording, spec),
        f"recordings/*/features/*{spec.key}/*": lambda: feature_files.features_of(live, spec)[
            np.arange(3)
        ],
        f"scores/{model.pk}-{recording.pk}.npy": lambda: traces.read(
            traces.path_of(model, recording)
        ),
        f"scores/{model.pk}-*.live": lambda: traces.read(traces.path_of(model, live)),
        "recordings/*/trends-0": lambda: trends.trends_of(recording),
        f"recordings/{Path(recording.folder).name}/trends-0-4": lambda: trend_files.read(
            recording, 4
        ),
    }
    for pattern, read in readers.items():
        [file] = data_dir.glob(f"patients/*/{pattern}")
        with changed(file, one_version_on):
            with pytest.raises(NewerFormatError):
                read()
            assert "newer release" in verify().findings[0].reason

    for row in full.recordings.all():  # EDF, converted and live
        for part in (row.description, row.description["samples"]["layout"]):
            part["version"] += 1
            with pytest.raises(NewerFormatError):
                Recording(description=row.description, folder=row.folder).eeg.source.read([0], 0, 1)
            part["version"] -= 1

    study = full.studies.create(settings={}, charts=[])
    admin.raise_request_exception = False
    for row in (study, model.evaluation):
        type(row).objects.update(format=2)
        for address in (row.get_absolute_url(), f"/api/v1{row.get_absolute_url()}"):
            response = admin.get(address)
            assert 400 <= response.status_code < 500 and "newer release" in response.text


def test_a_newer_data_folder_or_database_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("SEIZUREWEB_DATA_DIR", str(tmp_path))
    monkeypatch.setattr(installation.os, "umask", lambda mask: None)
    for content, message in (("2\n", "data folder was stored by a newer"), ("", "is damaged")):
        (tmp_path / "format").write_text(content)
        with pytest.raises(InputError, match=message):
            installation.open_installation()
        assert [path.name for path in tmp_path.iterdir()] == ["format"]
    MigrationRecorder.Migration.objects.create(app="jobs", name="9999_later")
    with pytest.raises(NewerFormatError, match="This database"):
        installation.bring_up_to_date()


def test_every_app_with_models_has_migrations():
    """`makemigrations --check` passes over an app that has none at all."""
    with_models = {model._meta.app_label for model in apps.get_models()}
    assert with_models <= MigrationLoader(None).migrated_apps


def test_dropped_features_come_back_the_same(admin, full, data_dir):
    def results():
        offline.score(model, afresh=True)
        levels = {
            t.recording_id: traces.read(t.path).tolist() for t in model.traces.exclude(path="")
        }
        return levels, list(Alarm.objects.values("id", "onset_s", "offset_s", "peak", "state"))

    model = full.trained_models.get(active=True)
    before, use = results(), get(admin, "storage/")
    assert use["total"] == sum(file.stat().st_size for file in stored_files(data_dir / "patients"))
    assert [kind for kind, size in use["patients"][0]["kinds"].items() if not size] == ["other"]
    assert use["disk"] == shutil.disk_usage(data_dir).total and 0 < use["free"] < use["disk"]

    why = f"alarms/{model.alarms.first().pk}/why/"
    explained = get(admin, why)
    live = sum(
        file.stat().st_size for file in data_dir.glob("patients/*/recordings/*/features/*/*")
    )
    freed = post(admin, f"patients/{full.pk}/drop-features/").json()["freed_bytes"]
    assert freed == use["kinds"]["features"] - live
    assert not WindowSet.objects.exists() and not list(data_dir.glob("patients/*/features/*"))
    assert found() == [] and not get(admin, why)["channels"]
    run_waiting()
    assert get(admin, why) == explained and results() == before

    page = admin.post(f"/patients/{full.pk}/drop-features/", follow=True).text
    assert "Those of live recordings stay" in page
    full.recordings.update(growing=False)
    page = admin.post("/storage/drop-features/", follow=True).text
    assert "Freed" in page and "live recordings stay" not in page
    assert get(admin, "storage/")["kinds"]["features"] == 0
    levels, alarms = results()  # the live ones were computed in other batches
    assert levels.keys() == before[0].keys()
    for recording_id, earlier in before[0].items():
        np.testing.assert_allclose(levels[recording_id], earlier, atol=1e-6)
    assert alarms == before[1]


def test_live_features_that_a_power_cut_has_zeroed_are_computed_again(patient, data_dir):
    recording = send_live(patient, range(1))
    spec = FeatureSpec.from_json(patient.trained_models.get().description["features"])
    blocks = feature_files.features_of(recording, spec)
    expected = blocks[np.arange(blocks.shape[0])]
    [file] = data_dir.glob("patients/*/recordings/*/features/*/*")
    file.write_bytes(file.read_bytes()[:-200] + bytes(200))
    assert [fault for fault, _ in found()] == ["damaged"]
    np.testing.assert_allclose(blocks[np.arange(blocks.shape[0])], expected, rtol=1e-5)
    assert found() == []
