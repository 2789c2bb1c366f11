"""Seizures that a list gave by the clock, when their recording's start is corrected."""

from datetime import datetime, timedelta
from random import Random

import pytest

from seizureweb.recordings.events import STAY_CHANGED
from seizureweb.recordings.models import Annotation, Patient
from seizureweb.recordings.upgrading import rebuild_outdated
from tests.web.helpers import edf, imported, marked, post
from tests.web.seizure_helpers import FILE_S, seizures, stay

PLACEHOLDER = datetime(2000, 1, 1)
WHOLE = [(0, 60)]


def listing(onset, offset):
    return f"file,onset (clock),offset (clock)\na.edf,{onset},{offset}\n".encode()


def listed(admin, patient, start, onset, offset):
    imported(admin, patient, {"a.edf": edf(60, start=start), "l.csv": listing(onset, offset)})
    return patient.recordings.get()


def corrected(admin, recording, **changes):
    response = post(admin, f"recordings/{recording.pk}/corrections/", changes)
    assert response.status_code == 200, response.content
    return marked(recording, "seizure"), marked(recording, "reviewed")


def test_a_seizure_waits_for_the_start_that_replaces_a_placeholder(admin, patient):
    recording = listed(admin, patient, PLACEHOLDER, "22:00:10", "22:00:50")
    assert "is not counted" in str(patient.uploads.get().preview["warnings"])
    assert (marked(recording, "seizure"), marked(recording, "reviewed")) == ([], [])
    assert "does not fit the start" in admin.get(patient.get_absolute_url()).text
    assert corrected(admin, recording, start="2024-03-05T22:00:00") == ([(10, 50)], WHOLE)
    assert patient.recordings.get().warnings == []
    assert "does not fit the start" not in admin.get(patient.get_absolute_url()).text


@pytest.mark.parametrize(
    ("start", "seizure"),
    [
        ("2024-03-05T00:00:00", (10, 30)),
        ("2024-03-05T23:59:40", (30, 50)),
        ("1999-12-31T00:00:05", (5, 25)),
        ("2024-03-05T00:00:15", (0, 15)),
    ],
)
def test_a_time_without_a_date_follows_and_comes_back(admin, patient, start, seizure):
    recording = listed(admin, patient, PLACEHOLDER, "00:00:10", "00:00:30")
    assert corrected(admin, recording, start=start) == ([seizure], WHOLE)
    assert corrected(admin, recording, start="2000-01-01T00:00:00") == ([(10, 30)], WHOLE)


def test_a_time_with_a_date_keeps_it(admin, patient):
    start = datetime(2024, 3, 5, 22)
    recording = listed(admin, patient, start, "2024-03-05 22:00:10", "2024-03-05 22:00:30")
    assert corrected(admin, recording, start="2024-03-06T21:59:55") == ([(10, 30)], [])
    assert corrected(admin, recording, start="2024-03-05T21:59:55") == ([(15, 35)], WHOLE)


def test_a_time_with_a_utc_offset_keeps_its_moment(admin, patient):
    times = ("2024-03-05T22:00:10+01:00", "2024-03-05T22:00:30+01:00")
    recording = listed(admin, patient, datetime(2024, 3, 5, 22), *times)
    assert marked(recording, "seizure") == []
    assert corrected(admin, recording, time_zone="Europe/Oslo") == ([(10, 30)], WHOLE)


def test_a_seizure_that_the_first_release_left_before_its_recording_is_put_right(admin, patient):
    recording = listed(admin, patient, datetime(2024, 3, 5, 22), "22:00:10", "22:00:50")
    Annotation.objects.filter(kind="seizure").update(
        onset_s=-7190, offset_s=-7150, listed_clock="1999-12-31T22:00:10", listed_with_date=None
    )
    assert "belongs at 0:00:10" in admin.get(f"/recordings/{recording.pk}/details/").text
    assert corrected(admin, recording) == ([(10, 50)], WHOLE)
    assert corrected(admin, recording, start="2025-01-01T21:59:55") == ([(15, 55)], WHOLE)


def test_a_later_list_replaces_a_seizure_that_waits(admin, patient):
    recording = listed(admin, patient, PLACEHOLDER, "22:00:10", "22:00:50")
    imported(admin, patient, {"m.csv": b"file,onset,offset\na.edf,5,9\n"})
    assert corrected(admin, recording, start="2024-03-05T22:00:00") == ([(5, 9)], WHOLE)


@pytest.mark.exhaustive
def test_reviewed_time_never_lacks_its_seizure(admin, patient, monkeypatch):
    recording = listed(admin, patient, PLACEHOLDER, "00:00:10", "00:00:30")
    random, heard = Random(4), []
    monkeypatch.setattr(STAY_CHANGED, "_subscribers", [heard.append])
    for _ in range(30):
        early_s = random.choice([random.randrange(-40, 60), random.randrange(100, 80_000)])
        start = PLACEHOLDER + timedelta(days=random.randrange(9000), seconds=-early_s)
        [seizure], reviewed = corrected(admin, recording, start=start.isoformat())
        if -30 < early_s < 50:
            assert (seizure, reviewed) == ((max(0, early_s + 10), early_s + 30), WHOLE)
        else:
            assert 0 <= seizure[0] < 60 and not reviewed
    assert heard == [patient] * 30


def test_a_start_that_pushes_a_seizure_past_either_end_is_pointed_out(admin, patient):
    recording = listed(admin, patient, PLACEHOLDER, "00:00:10", "00:00:50")
    details = f"/recordings/{recording.pk}/details/"
    assert "outlasts the recorded EEG" not in admin.get(details).text
    corrected(admin, recording, start="1999-12-31T23:59:30")
    assert "outlasts the recorded EEG" in admin.get(details).text
    assert "begins before the recording" not in admin.get(details).text
    corrected(admin, recording, start="2000-01-01T00:00:20")
    assert "begins before the recording" in admin.get(details).text


@pytest.mark.parametrize(
    ("start", "now"),
    [(datetime(2024, 3, 5, 22), ([(10, 50)], WHOLE)), (PLACEHOLDER, ([], []))],
    ids=["corrected", "placeholder"],
)
def test_an_upgrade_leaves_no_seizure_outside_its_recording(admin, patient, start, now):
    recording = listed(admin, patient, start, "", "")
    recording.annotations.create(
        kind="seizure",
        source="list",
        imported=True,
        onset_s=-7190,
        offset_s=-7150,
        listed_clock="1999-12-31T22:00:10",
    )
    Patient.objects.update(seizures_outdated=True)
    rebuild_outdated()
    assert (marked(recording, "seizure"), marked(recording, "reviewed")) == now
    assert [seizure[:2] for seizure in seizures(admin, patient)] == [(10, 40)] * len(now[0])
    assert corrected(admin, recording, start="2024-03-05T22:00:00") == ([(10, 50)], WHOLE)


def test_an_upgrade_carries_a_listed_seizure_into_the_next_file(admin, patient):
    first, second = stay(admin, patient, "a.edf,,\nb.edf,,")
    first.annotations.create(
        kind="seizure", source="list", imported=True, onset_s=FILE_S - 30, offset_s=FILE_S + 35
    )
    Patient.objects.update(seizures_outdated=True)
    rebuild_outdated()
    assert seizures(admin, patient) == [(FILE_S - 30, 65, "confirmed")]
    assert marked(second, "seizure") == [(0, 35)]
