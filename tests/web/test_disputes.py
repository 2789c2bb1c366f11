"""Two clinicians on one event."""

import pytest

from seizureweb.recordings.marks import marks_from
from tests.web.conftest import signed_in
from tests.web.helpers import get
from tests.web.seizure_helpers import alarm_at, mark, seizures, stay, verdict, worklist


@pytest.fixture
def recording(admin, patient):
    return stay(admin, patient, files=1)[0]


@pytest.fixture
def alarm(recording):
    return alarm_at(recording, 20, 40)


@pytest.mark.parametrize("seen", [0, None], ids=["at once", "later"])
@pytest.mark.exhaustive
def test_a_rejection_disputes_a_confirmed_seizure_until_it_is_settled(
    admin, clinician, patient, alarm, seen
):
    verdict(clinician, alarm, "confirmed")
    assert verdict(admin, alarm, "rejected", seen=seen)["state"] == "disputed"
    for client, decision in [(admin, "rejected"), (clinician, "confirmed")] * 2:
        assert seizures(admin, patient) == [(20, 20, "disputed")]
        assert worklist(client) == [alarm]
        for address in ("/alarms/", patient.get_absolute_url()):
            assert "A seizure is disputed" in client.get(address).text
        assert f"{decision}<strong>, but disputed" in client.get("/alarms/").text
        verdict(client, alarm, decision)
    assert "In dispute: admin rejected" in admin.get(f"/patients/{patient.pk}/report/").text
    assert "1 of them disputed" in admin.get("/patients/").text
    assert marks_from(alarm.recording.annotations.current()).annotated == []

    verdict(admin, alarm, "rejected", settles=True)
    assert (alarm.state, seizures(admin, patient), worklist(admin)) == ("rejected", [], [])
    assert "admin has since settled it as rejected" in clinician.get("/alarms/").text
    verdict(clinician, alarm, "confirmed")
    assert seizures(admin, patient) == [(20, 20, "disputed")]


def test_a_rejection_disputes_its_alarms_seizure_whatever_the_edges(
    admin, clinician, patient, alarm
):
    verdict(clinician, alarm, "confirmed", (2, 23))
    verdict(admin, alarm, "rejected")
    assert (alarm.state, seizures(admin, patient)) == ("disputed", [(2, 21, "disputed")])


def test_a_change_of_mind_ends_a_dispute(admin, clinician, patient, alarm):
    verdict(clinician, alarm, "confirmed")
    verdict(admin, alarm, "rejected")
    verdict(admin, alarm, "unsure")
    assert (alarm.state, seizures(admin, patient)) == ("confirmed", [(20, 20, "confirmed")])


@pytest.mark.parametrize(("seen", "state"), [(None, "confirmed"), (0, "disputed")])
def test_a_third_reader_decides_once_they_have_seen_both(
    admin, clinician, team, patient, alarm, seen, state
):
    third = signed_in("third", "clinician", team)
    verdict(clinician, alarm, "confirmed")
    verdict(admin, alarm, "rejected")
    assert "Your verdict settles it" in third.get(alarm.get_absolute_url()).text
    verdict(third, alarm, "confirmed", seen=seen)
    assert (alarm.state, seizures(admin, patient)) == (state, [(20, 20, state)])


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("seen", [0, None])
def test_both_are_told_that_their_edges_differ(admin, clinician, patient, alarm, order, seen):
    for client, edges in [(clinician, (10, 60)), (admin, (25, 35))][::order]:
        reply = verdict(client, alarm, "confirmed", edges, seen)
    assert reply["seizures"][0]["edges_differ"]
    assert seizures(admin, patient) == [(10, 50, "confirmed")]
    for client in (clinician, admin):
        for address in ("/alarms/", alarm.get_absolute_url(), patient.get_absolute_url()):
            assert "The edges differ" in client.get(address).text
    verdict(admin, alarm, "confirmed")
    assert seizures(admin, patient) == [(10, 50, "confirmed")]

    verdict(admin, alarm, "confirmed", settles=True)
    assert seizures(admin, patient) == [(25, 10, "confirmed")]
    assert "edges differ" not in admin.get("/alarms/").text
    assert "with other edges" in clinician.get("/alarms/").text


def test_edges_that_lie_clear_of_each_other_are_one_seizure(admin, clinician, patient, alarm):
    verdict(clinician, alarm, "confirmed", (10, 25))
    assert verdict(admin, alarm, "confirmed", (35, 60))["seizures"][0]["edges_differ"]
    assert seizures(admin, patient) == [(10, 50, "confirmed")]
    verdict(admin, alarm, "confirmed", settles=True)
    assert seizures(admin, patient) == [(35, 25, "confirmed")]


def test_giving_up_ones_edges_leaves_the_colleagues(admin, clinician, patient, alarm):
    verdict(clinician, alarm, "confirmed", (10, 60))
    verdict(admin, alarm, "confirmed", (25, 35))
    assert not verdict(clinician, alarm, "confirmed", alarm.span)["seizures"][0]["edges_differ"]
    assert seizures(admin, patient) == [(25, 10, "confirmed")]


def test_a_reader_is_told_when_their_seizure_is_rejected(admin, clinician, patient, alarm):
    mark(clinician, alarm.recording, 18, 45)
    verdict(admin, alarm_at(alarm.recording, 44, 70), "rejected")
    assert seizures(admin, patient) == [(18, 27, "confirmed")]
    verdict(admin, alarm, "rejected", settles=True)
    assert seizures(admin, patient) == [(18, 27, "disputed")]
    assert "A seizure is disputed" in clinician.get("/alarms/").text
    assert "<strong>Disputed." in admin.get(alarm.get_absolute_url()).text


def test_two_alarms_at_one_event_are_settled_together(admin, clinician, patient, alarm):
    twin = alarm_at(alarm.recording, 15, 200)
    verdict(clinician, alarm, "rejected")
    verdict(admin, twin, "confirmed")
    assert set(worklist(admin)) == {alarm, twin}
    assert "But clinician rejected an alarm of 20 s" in admin.get(twin.get_absolute_url()).text
    verdict(admin, twin, "confirmed", settles=True)
    assert (worklist(admin), seizures(admin, patient)) == ([], [(15, 185, "confirmed")])


def test_nobody_disputes_their_own_earlier_rejection(admin, clinician, patient, alarm):
    verdict(clinician, alarm, "rejected")
    verdict(clinician, alarm_at(alarm.recording, 15, 200), "confirmed")
    assert (worklist(admin), seizures(admin, patient)) == ([], [(15, 185, "confirmed")])


@pytest.mark.parametrize("second", [None, "rejected"], ids=["unsure", "disputed"])
def test_an_undecided_alarm_in_reviewed_time_is_neither_true_nor_false(
    monitored, clinician, admin, second
):
    recording = monitored.recordings.last()
    alarms = list(recording.alarms.standing().filter(model__active=True))
    for alarm in alarms:
        verdict(clinician, alarm, "confirmed" if second else "unsure")
        if second:
            verdict(admin, alarm, second)
    mark(clinician, recording, 0, recording.duration_s, "reviewed")
    course = get(admin, f"patients/{monitored.pk}/course/")
    tally = course["detectors"][0]["new"]
    assert (tally["false"], tally["reviewed"]["count"]) == (0, 0)
    assert tally["unreviewed"] == len(alarms) > 0
    assert course["total"]["reviewed_hours"] == pytest.approx(2.5)
    marks = marks_from(recording.annotations.current())
    assert not marks.known_seizures
    assert len(marks.reviewed) == len(alarms) + 1
