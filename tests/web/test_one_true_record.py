"""Whatever is done in whatever order, every page tells of the same seizures, and no mark is lost.

RECORD_SEEDS=100 plays more sequences.
"""

import os
from itertools import pairwise

import pytest

from labeling.models import Window
from seizureweb.modeling.models import Alarm, ReviewAgain
from seizureweb.recordings.models import Annotation, Seizure
from seizureweb.recordings.seizures import storing
from seizureweb.review.models import Verdict
from tests.web.conftest import signed_in
from tests.web.helpers import get, rows
from tests.web.random_stay import RandomStay
from tests.web.seizure_helpers import seizures

STEPS = 30


def assert_no_mark_is_lost(stay):
    current = {a.pk: (a.kind, a.span) for a in Annotation.objects.current()}
    assert {pk: current.get(pk) for pk in stay.marks} == stay.marks
    for pk in stay.verdicts.values():
        verdict = Verdict.objects.get(pk=pk)
        assert verdict.stands == (verdict.annotation_id in current) == (not verdict.overruled_by)
        if ruling := verdict.overruled_by:
            assert ruling.settles or ruling.author == verdict.author or verdict.alarm.live
    settled = Verdict.objects.filter(settles=True).exists()
    for pk, answer in stay.labels.items():
        window = Window.objects.get(pk=pk)
        assert window.label_of(stay.expert.user).answer == answer
        if window.state == "withdrawn":
            assert answer != "seizure" and not window.annotations.filter(superseded_at=None)
            continue
        mark = window.annotations.latest("pk")
        assert mark.kind == answer
        assert mark.pk in current or (settled and mark.is_seizure)
    for pk, note in stay.notes.items():
        assert get(stay.admin, f"seizures/{pk}/")["classification"]["note"] == note


def assert_seizures_are_what_the_marks_say(stay):
    def on_clock(row):
        return tuple(row.recording.start.timestamp() + at_s for at_s in (row.onset_s, row.offset_s))

    stored = [on_clock(seizure) for seizure in Seizure.objects.standing()]
    assert all(earlier[1] < later[0] for earlier, later in pairwise(stored))
    marks = [mark for mark in Annotation.objects.current() if mark.is_seizure]
    for mark in marks:
        onset_s, offset_s = on_clock(mark)
        if mark.is_drawn:
            assert any(a - 1e-3 < onset_s and offset_s < b + 1e-3 for a, b in stored)
        assert mark.bearings.exclude(seizure__state="withdrawn").exists()
    edges_s = [at_s for mark in marks for at_s in on_clock(mark)]
    assert all(any(abs(at_s - edge_s) < 1e-3 for edge_s in edges_s) for s in stored for at_s in s)
    for verdict in Verdict.objects.filter(stands=True, decision="confirmed", offset_chosen=False):
        if verdict.alarm.going_on:
            assert verdict.annotation.offset_s == verdict.alarm.offset_s
        assert verdict.alarm.review_again != ReviewAgain.WENT_ON


def worklist_as_stored():
    alarms = Alarm.objects.exclude(state="withdrawn")
    tags = ("at_known_seizure", "at_seizure_label", "in_reviewed_time")
    return list(alarms.values_list("pk", "recording", "onset_s", "offset_s", "state", *tags))


MORE_SEEDS = range(1, int(os.environ.get("RECORD_SEEDS", 3)))


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.exhaustive) for n in MORE_SEEDS)]
)
def test_every_page_agrees_after_every_step(seed, patient, team, admin, clinician, expert):
    stay = RandomStay(seed, patient, admin, [clinician, signed_in("b", "clinician", team)], expert)
    most = 0
    for _ in range(STEPS):
        print(stay.step())
        most = max(most, len(seizures(admin, patient)))
        assert_no_mark_is_lost(stay)
        assert_seizures_are_what_the_marks_say(stay)
        kept_up = rows(admin, "seizures/"), worklist_as_stored()
        storing.rebuild(patient)
        assert (rows(admin, "seizures/"), worklist_as_stored()) == kept_up
    assert most > 1
