"""Removing a part of reviewed time, or of an artifact."""

from random import Random

import pytest

from analysis import spans
from seizureweb.recordings.annotations import annotate
from tests.web.helpers import edf, imported, marked, post

LIST = b"file,onset,offset\na.edf,40,50\n"


@pytest.fixture
def recording(admin, patient):
    imported(admin, patient, {"a.edf": edf(60), "l.csv": LIST})
    return patient.recordings.get()


def cut(client, mark, onset_s, offset_s):
    return client.delete(f"/api/v1/annotations/{mark.pk}/?onset_s={onset_s}&offset_s={offset_s}")


def only(recording, kind):
    return recording.annotations.current().get(kind=kind)


def test_two_seconds_go_and_come_back(recording, admin, clinician):
    whole = only(recording, "reviewed")
    part = cut(clinician, whole, 20, 22).json()
    assert marked(recording, "reviewed") == [(0, 20), (22, 60)]
    rest = recording.annotations.current().filter(kind="reviewed")
    assert {(a.author, a.source, a.imported) for a in rest} == {(admin.user, "list", True)}
    assert cut(clinician, whole, 20, 22).json() == part  # as after a lost reply
    assert "Someone else" in cut(admin, whole, 30, 32).json()["detail"]
    for _ in range(2):
        post(clinician, f"annotations/{part['id']}/restore/")
        assert marked(recording, "reviewed") == [(0, 60)]


def test_the_same_list_again_leaves_the_gap(recording, admin, clinician, patient):
    part = cut(clinician, only(recording, "reviewed"), 20.1234567, 22).json()
    before = list(recording.annotations.values())
    upload = imported(admin, patient, {"l.csv": LIST})
    assert "0:00:20–0:00:22, and it stays removed" in upload["preview"]["warnings"][0]
    assert list(recording.annotations.values()) == before
    post(clinician, f"annotations/{part['id']}/restore/")
    imported(admin, patient, {"l.csv": LIST})
    assert marked(recording, "reviewed") == [(0, 60)]


def test_the_rest_of_an_artifact_says_what_it_said(recording, clinician, admin):
    said = {"channels": ["F7-T7"], "note": "chewing"}
    cut(admin, annotate(recording, "artifact", (5, 15), "reader", clinician.user, **said), 0, 8)
    rest = only(recording, "artifact")
    assert (rest.onset_s, rest.offset_s, rest.author) == (8, 15, clinician.user)
    assert {"channels": rest.channels, "note": rest.note} == said


def test_a_part_that_makes_no_sense_removes_nothing(recording, clinician):
    whole = only(recording, "reviewed")
    assert cut(clinician, only(recording, "seizure"), 42, 44).status_code == 400
    for span in [(70, 80), (22, 20), ("nan", 5)]:
        assert cut(clinician, whole, *span).status_code == 400
    assert clinician.delete(f"/api/v1/annotations/{whole.pk}/?onset_s=3").status_code == 400
    assert not recording.annotations.exclude(superseded_at=None).exists()
    assert clinician.delete(f"/api/v1/annotations/{whole.pk}/").status_code == 204
    assert marked(recording, "reviewed") == []


@pytest.mark.exhaustive
def test_cuts_come_back_in_any_order(recording, clinician):
    random, parts = Random(2), []
    for step in range(40):
        if step % 4 == 3:
            post(clinician, f"annotations/{parts.pop(random.randrange(len(parts)))['id']}/restore/")
        else:
            mark = random.choice(recording.annotations.current().filter(kind="reviewed"))
            onset_s = random.uniform(mark.onset_s - 0.5, mark.offset_s - 0.01)
            parts.append(cut(clinician, mark, onset_s, onset_s + 1).json())
        gone = [(part["onset_s"], part["offset_s"]) for part in parts]
        assert marked(recording, "reviewed") == spans.subtract([(0, 60)], gone)
