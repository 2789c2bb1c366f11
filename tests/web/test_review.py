from seizureweb.modeling.models import Alarm
from seizureweb.recordings.annotations import marks_from
from seizureweb.recordings.models import Annotation
from tests.web.helpers import post, rows


def judge(client, alarm, decision):
    response = post(client, f"alarms/{alarm.pk}/verdicts/", {"decision": decision})
    assert response.status_code == 201
    return marks_from(alarm.recording.annotations.current())


def test_verdicts_become_selected_annotations_and_supersede_each_other(monitored, clinician):
    alarm = monitored.recordings.last().alarms.first()
    marks = judge(clinician, alarm, "confirmed")
    assert (marks.selected_seizures, marks.seizures, marks.reviewed) == ([alarm.span], [], [])
    assert Annotation.objects.get(source="verdict").author == clinician.user

    judge(clinician, alarm, "confirmed")
    marks = judge(clinician, alarm, "rejected")
    assert (marks.selected_seizures, marks.selected_background) == ([], [alarm.span])
    assert judge(clinician, alarm, "unsure").annotated == []
    assert [v.decision for v in alarm.verdicts.all()] == ["confirmed", "rejected", "unsure"]
    assert Annotation.objects.filter(source="verdict").count() == 2


def test_alarms_in_unread_eeg_come_first_and_judged_ones_leave(monitored, clinician):
    listed = rows(clinician, "alarms/", state="unreviewed")
    order = [alarm["in_reviewed_time"] for alarm in listed]
    assert order == sorted(order) and set(order) == {False, True}

    first = Alarm.objects.get(pk=listed[0]["id"])
    assert f'href="/alarms/{first.pk}/"' in clinician.get("/alarms/").text
    judge(clinician, first, "rejected")
    assert f'href="/alarms/{first.pk}/"' not in clinician.get("/alarms/").text
    assert f'href="/alarms/{first.pk}/"' in clinician.get("/alarms/?state=rejected").text
    assert clinician.get(f"/alarms/{first.pk}/next/").url == f"/alarms/{listed[1]['id']}/"
