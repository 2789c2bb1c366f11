"""A verdict that is given while its alarm goes on."""

from datetime import timedelta

import pytest
from django.utils import timezone

from analysis import alarms
from seizureweb.live.models import Stream
from seizureweb.live.scoring.alarming import keep
from seizureweb.live.scoring.ending import end_alarms
from seizureweb.modeling.models import Alarm
from seizureweb.recordings.models import Recording
from tests.web.helpers import get, rows
from tests.web.seizure_helpers import seizures, verdict, worklist
from tests.web.test_live_scoring import CHUNKS, Bed
from tests.web.ward_helpers import model, stream


class Live:
    """An alarm from second 100 of a stream."""

    def __init__(self, patient):
        self.stream, self.model = stream(patient), model(patient)

    def reach(self, scored_s, alarm_s=None):
        Recording.objects.update(duration_s=scored_s, growing=True)
        keep(self.stream.recording, self.model, [alarms.Alarm(100, alarm_s or scored_s, 107, 0.9)])
        Stream.objects.update(scored_s=scored_s, unscored=False)
        end_alarms()
        return Alarm.objects.get()


@pytest.fixture
def live(patient):
    return Live(patient)


def record(client):
    return [(s["duration_s"], s["state"]) for s in rows(client, "seizures/")]


def test_a_confirmed_seizure_grows_with_its_alarm_and_its_end_is_offered(monitored, clinician):
    bed = Bed(monitored)
    sent = bed.play_until_alarm()
    alarm = Alarm.objects.get(live=True)
    early_s = alarm.duration_s
    (going_on,) = verdict(clinician, alarm, "confirmed", alarm.span)["seizures"]
    assert going_on["state"] == "going_on" and alarm not in worklist(clinician)
    assert "Still going on: 1" in clinician.get(f"/patients/{monitored.pk}/report/").text

    bed.play(range(sent, CHUNKS))
    alarm.refresh_from_db()
    assert alarm.duration_s > early_s + 20
    assert seizures(clinician, monitored)[-1] == (alarm.onset_s, alarm.duration_s, "confirmed")
    assert get(clinician, f"seizures/{going_on['id']}/")["duration_s"] == alarm.duration_s
    assert alarm in worklist(clinician)
    assert not get(clinician, f"alarms/{alarm.pk}/")["end_unseen"]
    assert "End not reviewed: 1" in clinician.get(f"/patients/{monitored.pk}/report/").text
    assert "End not reviewed" in clinician.get(monitored.get_absolute_url()).text
    verdict(clinician, alarm, "confirmed", seen=0)
    assert alarm not in worklist(clinician)


def test_a_bed_that_falls_silent_has_not_shown_the_seizures_end(monitored, clinician):
    Bed(monitored).play_until_alarm()
    alarm = Alarm.objects.get(live=True)
    assert "Acknowledge" in clinician.get(alarm.get_absolute_url()).text
    verdict(clinician, alarm, "confirmed")
    Stream.objects.update(received_at=timezone.now() - timedelta(minutes=2))
    end_alarms()
    assert seizures(clinician, monitored)[-1] == (alarm.onset_s, alarm.duration_s, "confirmed")
    assert alarm in worklist(clinician)
    assert get(clinician, f"alarms/{alarm.pk}/")["end_unseen"]
    page = clinician.get(alarm.get_absolute_url()).text
    assert '"unseen">The EEG stops' in page and "Acknowledge" not in page


@pytest.mark.parametrize("falls_silent", [True, False])
def test_an_alarm_that_silence_cut_short_says_so_before_any_verdict(
    monitored, clinician, falls_silent
):
    bed = Bed(monitored)
    sent = bed.play_until_alarm()
    bed.play(range(sent, sent if falls_silent else CHUNKS))
    Stream.objects.update(received_at=timezone.now() - timedelta(minutes=2))
    end_alarms()
    page = clinician.get(Alarm.objects.get(live=True).get_absolute_url()).text
    assert (">at least</span>" in page) == falls_silent


def test_an_end_that_was_selected_at_the_live_edge_is_no_end(live, clinician):
    verdict(clinician, live.reach(125), "confirmed", (95, 119))
    live.reach(201)
    assert record(clinician) == [(106, "going_on")]
    alarm = live.reach(230, alarm_s=201)
    assert (record(clinician), alarm.review_again) == ([(106, "confirmed")], "end")
    assert not live.reach(240).review_again
    assert record(clinician) == [(145, "going_on")]
    verdict(clinician, live.reach(300, alarm_s=240), "confirmed", (95, 232))
    assert record(clinician) == [(137, "confirmed")]


def test_a_chosen_end_holds_and_is_asked_about_when_the_alarm_is_over(live, clinician):
    verdict(clinician, live.reach(160), "confirmed", (100, 130))
    assert not live.reach(170).review_again
    assert live.reach(200, alarm_s=170).review_again == "end"
    assert record(clinician) == [(30, "confirmed")]


@pytest.mark.parametrize("early", ["rejected", "unsure"])
@pytest.mark.parametrize("by_a_colleague", [False, True])
def test_an_alarm_that_goes_on_after_an_early_verdict_comes_back(
    live, clinician, admin, early, by_a_colleague
):
    verdict(clinician, live.reach(110), early)
    assert live.reach(169).state == early and not worklist(admin)
    assert worklist(admin) == [] and live.reach(170).state == "unreviewed"
    alarm = live.reach(100 + 328)
    assert worklist(admin) == [alarm]
    notice = get(admin, "ward/notices/")["waiting"][0]
    assert notice["kind"] == "prolonged"
    assert 'data-offset="428.0' in clinician.get(notice["url"]).text
    verdict(admin if by_a_colleague else clinician, alarm, "confirmed")
    assert (alarm.state, record(admin)) == ("confirmed", [(328, "going_on")])
