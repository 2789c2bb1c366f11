"""Names and text from files reach no path outside their folder, and no spreadsheet's formulas."""

import csv
import io
import zipfile
from pathlib import PureWindowsPath

import numpy as np
import pytest
from openpyxl import Workbook

from analysis.errors import InputError
from seizureweb.recordings.models import Annotation
from seizureweb.storage import data_folder
from tests.analysis.recordings.files import brainvision
from tests.web.helpers import edf, examined, imported


@pytest.fixture
def outside(tmp_path, data_dir):
    """A folder beside the data folder, with a readable recording. Nothing around them changes."""
    folder = tmp_path / "outside"
    folder.mkdir()
    brainvision(folder, markers=["Comment,private,1,1,0"])
    (folder / "a.edf").write_bytes(edf(seed=99))

    def around():
        found = (path for path in tmp_path.rglob("*") if data_dir not in path.parents)
        return {path: path.read_bytes() for path in found if path.is_file()}

    before = around()
    yield folder
    assert around() == before


def ways_to(target):
    climbing = [f"{'../' * levels}outside/{target.name}" for levels in (1, 3, 5, 6)]
    return [str(target), *climbing, climbing[2].replace("/", "\\")]


def test_an_uploaded_name_is_never_a_path(admin, patient, outside, data_dir):
    names = [*ways_to(outside / "a.edf"), "..", "C:\\a.edf"]
    imported(admin, patient, {name: edf(3, seed=seed) for seed, name in enumerate(names)})
    assert patient.recordings.count() == len(names)
    assert not list(data_dir.rglob("*.edf"))
    for form in ("tsv", "edf"):
        reply = admin.get(f"/api/v1/patients/{patient.pk}/events/", {"form": form})
        members = zipfile.ZipFile(io.BytesIO(reply.getvalue())).namelist()
        assert len(members) == len(names)
        assert all(PureWindowsPath(member).name == member for member in members)


def test_a_brainvision_header_reaches_only_what_came_with_it(
    admin, patient, outside, tmp_path_factory
):
    own, lone, whole = tmp_path_factory.mktemp("own"), {}, {}
    for number, way in enumerate(ways_to(outside / "a.eeg")):
        header = brainvision(own, DataFile=way, MarkerFile=way.replace(".eeg", ".vmrk"))
        lone[f"{number}/a.vhdr"] = header.read_bytes()
        whole[f"{number}/a.eeg"] = np.random.default_rng(number).bytes(3600)
    preview = examined(admin, patient, lone)["preview"]
    assert not preview["recordings"] and str(preview).count("header is missing") == len(lone)
    imported(admin, patient, lone | whole)
    assert [recording.eeg.events for recording in patient.recordings.all()] == [()] * len(lone)


def test_a_list_or_workbook_opens_no_file_that_it_names(admin, patient, outside):
    rows = [["file", "onset", "offset"], *([way, 1, 2] for way in ways_to(outside / "a.edf"))]
    workbook, packed = Workbook(), io.BytesIO()
    for row in [*rows, ["own.edf", 5, 9]]:
        workbook.active.append(row)
    workbook.save(packed)
    with zipfile.ZipFile(packed, "a") as archive:
        for way in ways_to(outside / "planted"):
            archive.writestr(way, "planted")
    text = "\n".join(",".join(map(str, row)) for row in rows).encode()
    imported(admin, patient, {"own.edf": edf(), "a.xlsx": packed.getvalue(), "b.csv": text})
    assert patient.recordings.get().name == "own.edf"
    assert [mark.onset_s for mark in Annotation.objects.filter(kind="seizure")] == [5]


def test_a_row_from_an_edited_backup_leads_nowhere(admin, patient, outside):
    imported(admin, patient, {"own.edf": edf()})
    for way in ways_to(outside / "a.edf"):
        recording = patient.recordings.get()
        recording.description["samples"]["file"] = way
        with pytest.raises(InputError, match="outside its folder"):
            recording.eeg.read([0], 0, 0, 1)
        with pytest.raises(InputError, match="outside its folder"):
            data_folder.remove(way)


def test_a_formula_in_a_file_name_stays_text_in_csv(admin, patient):
    names = ["=1+1.edf", "+1.edf", "-1.edf", "@SUM(1).edf", '=A1",=2.edf']
    imported(admin, patient, {name: edf(3, seed=seed) for seed, name in enumerate(names)})
    content = admin.get(f"/api/v1/patients/{patient.pk}/events/").getvalue().decode("utf-8-sig")
    _, *rows = csv.reader(io.StringIO(content))
    assert sorted(row[0] for row in rows) == sorted(f"'{name}" for name in names)


def test_a_file_name_adds_no_header_to_a_download(admin, patient):
    imported(admin, patient, {'a"\r\nSet-Cookie: x=1.edf': edf(3)})
    reply = admin.get(f"/api/v1/recordings/{patient.recordings.get().pk}/events/", {"form": "tsv"})
    assert reply.status_code == 200 and "\n" not in reply["Content-Disposition"]
