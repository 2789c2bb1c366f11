"""A seizure that runs from one file into the next has one alarm, however the files arrive."""

from datetime import UTC, timedelta
from itertools import permutations

import pytest

from analysis.first_day import GENERAL
from seizureweb.jobs.running import run_waiting
from seizureweb.live import devices, wire
from seizureweb.live.intake.receiving import receive
from seizureweb.live.scoring.rounds import Rounds
from seizureweb.modeling import actions
from seizureweb.modeling.events import JUDGED_ALARM_CHANGED
from seizureweb.modeling.models import Alarm
from seizureweb.modeling.scoring.reconciling import reconcile
from seizureweb.recordings.models import Patient
from seizureweb.review.patient.history import History
from seizureweb.review.patient.replay import Replay
from seizureweb.ward.beds import beds_for
from seizureweb.ward.models import Notice
from seizureweb.ward.pieces import pieces_around
from tests.analysis.builders import spike_waves
from tests.web import ward_helpers
from tests.web.bursts import raised_afresh
from tests.web.helpers import START, edf, get, imported, post, rows
from tests.web.seizure_helpers import seizures
from tests.web.small_patients import ELECTRODES, around_seizure, small_patient, with_detector
from tests.web.test_safety_net import Detector

NIGHT = START + timedelta(days=30)
CUT_S, END_S = 225, 300
SIGNAL = spike_waves(len(ELECTRODES), END_S, seizure=(200, 265))


def files(*parts, late_s=0, signal=SIGNAL):
    """`late_s` is added to the header's start of each that is not the night's first."""
    return {
        f"{first_s}.edf": edf(
            last_s - first_s,
            ELECTRODES,
            start=NIGHT + timedelta(seconds=first_s + late_s * bool(first_s)),
            signals=signal[:, 256 * first_s : 256 * last_s],
        )
        for first_s, last_s in parts
    }


def standing(patient):
    night = NIGHT.replace(tzinfo=UTC)
    return Alarm.objects.standing().filter(recording__patient=patient, recording__start__gte=night)


def edges(patient):
    """In seconds of the night."""
    night = NIGHT.replace(tzinfo=UTC)
    return [
        tuple((alarm.recording.start - night).total_seconds() + at_s for at_s in alarm.span)
        for alarm in standing(patient)
    ]


def rescore(patient):
    actions.queue_scoring(patient)
    run_waiting()


def judge(client, alarm, decision="confirmed"):
    assert post(client, f"alarms/{alarm.pk}/verdicts/", {"decision": decision}).status_code == 201


@pytest.fixture
def uncut(admin):
    other = Patient.objects.create(code="uncut")
    imported(admin, other, files((0, END_S)))
    ((onset_s, offset_s),) = edges(other)
    assert onset_s < CUT_S - 10 and offset_s > CUT_S + 20
    return (onset_s, offset_s)


@pytest.fixture
def changed(monkeypatch):
    """The stored edges of each judged alarm, as its change is published."""
    told = []

    def note(row):
        told.append(Alarm.objects.get(pk=row.pk).span)

    monkeypatch.setattr(JUDGED_ALARM_CHANGED, "_subscribers", [note])
    return told


@pytest.mark.parametrize(("lost_s", "late_s"), [(0, 0), (0, -2), (0, 2), (10, 0)])
def test_files_that_come_together_raise_one_alarm(admin, patient, uncut, lost_s, late_s):
    imported(admin, patient, files((0, CUT_S), (CUT_S + lost_s, END_S), late_s=late_s))
    assert edges(patient) == [(uncut[0], uncut[1] + late_s)]
    before = list(Alarm.objects.values())
    rescore(patient)
    assert list(Alarm.objects.values()) == before


def test_a_true_gap_ends_an_alarm(admin, patient, uncut):
    imported(admin, patient, files((0, CUT_S), (CUT_S, END_S), late_s=11))
    assert edges(patient) == [(uncut[0], CUT_S), (CUT_S + 11, uncut[1] + 11)]


def test_a_personal_detector_raises_one_and_leaves_nothing_to_the_safety_net(admin):
    patient = with_detector(admin, small_patient(admin, "own"))
    imported(admin, patient, files((0, CUT_S), (CUT_S, END_S), signal=around_seizure(3, 3)[0]))
    alarm = standing(patient).get()
    assert alarm.model.personalized and alarm.onset_s < CUT_S - 10 < CUT_S + 20 < alarm.offset_s


@pytest.mark.parametrize("decision", [None, "confirmed", "rejected"])
@pytest.mark.parametrize("order", list(permutations(range(3))), ids=str)
def test_three_files_in_any_order(admin, patient, uncut, changed, order, decision):
    parts = [(0, 220), (220, 235), (235, END_S)]
    imported(admin, patient, files(parts[order[0]]))
    first = standing(patient).get()
    if decision:
        judge(admin, first, decision)
    for number in order[1:]:
        imported(admin, patient, files(parts[number]))
    assert edges(patient) == [uncut]
    alarm = standing(patient).get()
    assert alarm.recording.name == "0.edf"
    if decision:
        assert (alarm.pk, alarm.state, changed[-1]) == (first.pk, decision, uncut)
        assert alarm.recording.clock_at(alarm.verdicts.get().onset_s) == first.clock
    before = list(Alarm.objects.values()), len(changed)
    rescore(patient)
    assert (list(Alarm.objects.values()), len(changed)) == before


@pytest.mark.parametrize("streamed", [0, 1])
def test_an_announced_alarm_takes_in_a_file_that_is_imported_later(admin, patient, uncut, streamed):
    parts = [(0, CUT_S), (CUT_S, END_S)]
    Bed(patient).send("night", *parts.pop(streamed), last=True)
    imported(admin, patient, files(*parts))
    assert edges(patient) == [uncut]
    assert Notice.objects.get().alarm == standing(patient).get()


def test_halves_that_were_each_judged_both_stay(admin, patient, uncut):
    imported(admin, patient, files((0, CUT_S), (CUT_S, END_S), late_s=3600))
    for alarm in standing(patient):
        judge(admin, alarm)
    start = (NIGHT + timedelta(seconds=CUT_S)).isoformat()
    post(admin, f"recordings/{patient.recordings.last().pk}/corrections/", {"start": start})
    run_waiting()
    assert edges(patient) == [(uncut[0], CUT_S), (CUT_S, uncut[1])]


@pytest.mark.parametrize(
    ("removed", "state"),
    [
        (False, "unreviewed"),
        (False, "unsure"),
        (False, "live"),
        (True, "unreviewed"),
        (True, "live"),
    ],
)
def test_an_alarm_gives_up_a_file_that_no_longer_follows(
    admin, patient, uncut, changed, removed, state
):
    imported(admin, patient, files((0, CUT_S), (CUT_S, END_S)))
    alarm, second = standing(patient).get(), patient.recordings.last()
    if state == "unsure":
        judge(admin, alarm, state)
    standing(patient).update(live=state == "live")
    if removed:
        assert admin.delete(f"/api/v1/recordings/{second.pk}/").status_code == 204
    else:
        start = (NIGHT + timedelta(seconds=CUT_S + 30)).isoformat()
        assert (
            post(admin, f"recordings/{second.pk}/corrections/", {"start": start}).status_code == 200
        )
    run_waiting()
    assert edges(patient) == [(uncut[0], CUT_S), *[(CUT_S + 30, uncut[1] + 30)] * (not removed)]
    assert (standing(patient).first() == alarm) == (state != "unreviewed")
    assert changed == [(uncut[0], CUT_S)] * (state == "unsure")


def test_correcting_both_files_dates_does_not_reopen_their_alarm(admin, patient, uncut):
    imported(admin, patient, files((0, CUT_S), (CUT_S, END_S)))
    judge(admin, standing(patient).get())
    for recording in list(patient.recordings.all()):
        start = (recording.file_start + timedelta(days=400)).isoformat()
        post(admin, f"recordings/{recording.pk}/corrections/", {"start": start})
        run_waiting()
    assert seizures(admin, patient) == [(uncut[0], uncut[1] - uncut[0], "confirmed")]
    assert [(a.state, a.review_again) for a in standing(patient)] == [("confirmed", "")]


@pytest.mark.parametrize("order", [1, -1], ids=["second file later", "first file later"])
def test_a_confirmed_seizure_grows_into_a_file_that_comes_later(admin, patient, uncut, order):
    earlier, later = [(0, CUT_S), (CUT_S, END_S)][::order]
    imported(admin, patient, files(earlier))
    judge(admin, standing(patient).get())
    (half,) = rows(admin, "seizures/", patient=patient.pk)
    imported(admin, patient, files(later))
    assert seizures(admin, patient) == [(uncut[0], uncut[1] - uncut[0], "confirmed")]
    assert patient.seizures.standing().get().pk == half["id"]
    assert standing(patient).get().review_again == ("end" if order == 1 else "")
    assert admin.delete(f"/api/v1/recordings/{patient.recordings.last().pk}/").status_code == 400

    # What was confirmed stays so when the files are parted.
    start = (NIGHT + timedelta(hours=1)).isoformat()
    post(admin, f"recordings/{patient.recordings.last().pk}/corrections/", {"start": start})
    run_waiting()
    assert [s[:2] for s in seizures(admin, patient)] == [
        (uncut[0], CUT_S - uncut[0]),
        (0, uncut[1] - CUT_S),
    ]


def test_pages_and_the_api_show_it_in_both_files(admin, outsider, patient, uncut):
    cut_s = int(uncut[0]) + 4
    imported(admin, patient, files((0, cut_s), (cut_s, END_S)))
    alarm, (first, second) = standing(patient).get(), patient.recordings.all()
    assert alarm.recording == first and alarm.raised_s > cut_s
    assert rows(admin, "alarms/", recording=second.pk) == []
    (shown,) = rows(admin, "alarms/", during=second.pk)
    assert [shown] == rows(admin, "alarms/", during=first.pk)
    assert shown["continues_in"] == [
        {"recording": second.pk, "onset_s": 0, "offset_s": uncut[1] - cut_s}
    ]
    assert rows(outsider, "alarms/", during=second.pk) == []

    worklist = admin.get("/alarms/").content.decode()
    preview = worklist.split('channels" src="')[1].split('"')[0]
    for address in (preview, alarm.get_absolute_url(), patient.get_absolute_url()):
        assert admin.get(address).status_code == 200
    (replayed,) = Replay(History(patient), alarm.model).at(0.5)
    assert replayed.span[1] - replayed.span[0] == alarm.duration_s

    tail = {"kind": "seizure", "onset_s": 0, "offset_s": 20, "source": "list"}
    second.annotations.create(**tail)
    why = get(admin, f"alarms/{alarm.pk}/why/")
    assert why["channels"] and why["seizures"] == []


@pytest.fixture
def pair(patient):
    """Two recordings of ten minutes, as rows."""
    first, second = (ward_helpers.stream(patient, name).recording for name in "AB")
    first.start = second.start - timedelta(seconds=600)
    first.save()
    return first, second


def detectors(pair, **fields):
    first = Detector(pair[0], **fields)
    second = Detector(pair[1], **fields | {"active": False})
    second.model = first.model
    return first, second


@pytest.mark.parametrize("how", ["job", "live"])
@pytest.mark.parametrize("own_first", [False, True])
@pytest.mark.parametrize("own_crosses", [False, True])
def test_two_detectors_that_begin_in_different_files_share_an_alarm(
    pair, own_crosses, own_first, how
):
    own = detectors(pair, method="detect", active=True)
    general = detectors(pair, method=GENERAL, personalized=False)
    for both in (own, general) if own_first else (general, own):
        if (both is own) != own_crosses:
            getattr(both[1], how)((5, 70))
        elif how == "live":
            both[1].live((-20, 60))
        else:
            both[0].job((580, 660))
    alarm = Alarm.objects.standing().get()
    assert alarm.model.personalized and not alarm.safety_net
    if how == "live":
        assert (alarm.recording, alarm.span, Notice.objects.count()) == (pair[0], (580, 670), 1)


def test_a_candidate_under_a_long_alarm_from_the_file_before_is_not_the_safety_nets(pair):
    own = detectors(pair, method="detect", active=True)
    general = detectors(pair, method=GENERAL, personalized=False)
    own[0].job((100, 1000))
    general[1].job((50, 70), (500, 520))
    for _ in range(2):
        assert [alarm.safety_net for alarm in pair[1].alarms.standing()] == [False, True]
        reconcile(pair[1], own[1].model, [], list(pair[0].alarms.all()))


@pytest.mark.parametrize(("judged_until_s", "then_s"), [(600, 660), (580, 580)])
def test_a_successor_extends_only_an_alarm_that_its_file_cut(pair, admin, judged_until_s, then_s):
    Detector(pair[0], method="detect").job((540, judged_until_s))
    Alarm.objects.update(state="confirmed")
    Detector(pair[0], method="detect", active=True).job((545, 660))
    assert Alarm.objects.standing().get().span == (540, then_s)


def test_recordings_made_at_the_same_time_share_no_alarm(patient):
    pair = [ward_helpers.stream(patient, name).recording for name in "AB"]
    for detector in detectors(pair, method="detect", active=True):
        detector.live((590, 600))
    assert Alarm.objects.count() == 2


def test_an_alarm_that_began_long_ago_counts_towards_the_burden(pair):
    first, second = detectors(pair, method="detect", active=True)
    first.job((100, 900))
    second.job((500, 520))
    assert sorted(p.span for p in pieces_around(pair[1].alarms.get(), 250)) == [
        (-500, 300),
        (500, 520),
    ]


class Bed:
    def __init__(self, patient, samples=SIGNAL):
        self.device, self.rounds = devices.issue(patient, "Bed")[0], Rounds()
        self.samples = samples

    def send(self, key, first_s, last_s, since_s=None, last=False, scored=True):
        """`since_s` is where the stream began, if not with this."""
        for at_s in range(first_s, last_s, 5):
            number = (at_s - (first_s if since_s is None else since_s)) // 5
            start = NIGHT.replace(tzinfo=UTC) + timedelta(seconds=at_s)
            samples = self.samples[:, 256 * at_s : 256 * (at_s + 5)]
            ends = last and at_s + 5 >= last_s
            receive(
                self.device, wire.Chunk(key, number, start, 256.0, ELECTRODES, samples, last=ends)
            )
            if scored and at_s % 60 < 15:
                self.score()
        if scored:
            self.score()

    def score(self):
        while self.rounds.make_one():
            pass


@pytest.mark.parametrize("decision", [None, "confirmed", "rejected"])
@pytest.mark.parametrize("lost_s", [0, 10])
def test_a_device_that_reconnects_raises_one_alarm_and_one_notice(
    admin, patient, uncut, changed, lost_s, decision
):
    bed, back_s = Bed(patient), CUT_S + lost_s
    bed.send("first", 0, CUT_S)
    alarm = standing(patient).get()
    if decision:
        judge(admin, alarm, decision)
    bed.send("second", back_s, back_s + 5)
    assert beds_for(admin.user)[0].alarm_s == back_s + 5 - uncut[0]
    bed.rounds = Rounds()
    bed.send("second", back_s + 5, END_S, since_s=back_s)
    assert beds_for(admin.user)[0].alarm_s is None
    assert changed[-1:] == [uncut] * bool(decision)
    rescore(patient)
    assert edges(patient) == [uncut]
    assert Notice.objects.get().alarm == alarm


def test_a_reconnection_before_the_alarm_is_raised_keeps_its_onset(patient, uncut):
    bed, cut_s = Bed(patient), int(uncut[0] + 6) // 5 * 5
    bed.send("first", 0, cut_s)
    assert not standing(patient)
    bed.send("second", cut_s, END_S)
    assert edges(patient) == [uncut] and Notice.objects.count() == 1


def test_a_stream_that_reconnects_after_a_gap_raises_another(patient):
    bed = Bed(patient)
    bed.send("first", 0, 220)
    bed.send("second", 235, END_S)
    assert [span[0] >= 235 for span in edges(patient)] == [False, True]
    assert Notice.objects.count() == 2


@pytest.mark.parametrize("job_first", [False, True])
def test_five_minutes_across_reconnections_are_urgent_once(admin, patient, job_first):
    bed = Bed(patient, spike_waves(len(ELECTRODES), 450, seizure=(20, 450)))
    bed.send("first", 0, 100, last=True)
    alarm = standing(patient).get()
    judge(admin, alarm, "rejected")
    bed.send("second", 105, 280, last=True)
    assert [notice.kind for notice in Notice.objects.all()] == ["alarm"]
    bed.send("third", 280, 450, last=True, scored=not job_first)
    run_waiting()
    bed.score()
    assert sorted(Notice.objects.values_list("kind", "alarm")) == [
        ("alarm", alarm.pk),
        ("prolonged", alarm.pk),
    ]
    (whole,) = raised_afresh(alarm.model, alarm.recording)
    assert edges(patient) == [whole.span] and whole.offset_s == 450
