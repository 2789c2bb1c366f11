"""Five minutes in pieces, and a high burden."""

from datetime import UTC, datetime, timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from analysis import alarms
from seizureweb.live.intake.growing import start_earlier
from seizureweb.live.scoring.alarming import keep
from seizureweb.modeling.models import Alarm
from seizureweb.recordings.models import Patient, Recording
from seizureweb.ward import messages
from seizureweb.ward.dispatcher import due_by_lane
from seizureweb.ward.listing import listed
from seizureweb.ward.models import URGENT_KINDS, Delivery, Notice, Webhook
from seizureweb.ward.pieces import pieces_around
from tests.web.helpers import get
from tests.web.ward_helpers import extend, model, raise_alarm, stream

NINE = datetime(2025, 1, 6, 9, tzinfo=UTC)


def stream_at(patient, start_s=0, **fields):
    source = stream(patient, f"Bed {Recording.objects.count()}")
    fields = {"start": NINE + timedelta(seconds=start_s), "duration_s": 86_400} | fields
    Recording.objects.filter(pk=source.recording_id).update(**fields)
    source.recording.refresh_from_db()
    return source


@pytest.fixture
def source(patient):
    return stream_at(patient)


def alarm_at(source, onsets_s, length_s, purpose="detection"):
    """Return the last."""
    for onset_s in onsets_s:
        alarm = raise_alarm(source, purpose, onset_s, onset_s + min(5, length_s))
        extend(alarm, length_s)
    return alarm


def reject(alarm):
    alarm.state = "rejected"
    alarm.save()
    return alarm


def urgent():
    return list(Notice.objects.filter(kind__in=URGENT_KINDS).values_list("kind", flat=True))


def test_pieces_add_up_to_five_minutes_and_say_so(clinician, source):
    alarm_at(source, [60, 280], 100)
    last = alarm_at(source, [500], 99)
    assert not urgent()
    extend(last, 100)
    notice = get(clinician, "ward/notices/")["waiting"][0]
    assert (notice["kind"], notice["urgent"], notice["alarm"]) == ("prolonged", True, last.pk)
    assert notice["title"] == "Possible seizures for 5 minutes, with short pauses"
    assert notice["began_at"] == "2025-01-06T09:01:00Z"
    assert (notice["duration_s"], notice["under_alarm_s"]) == (540, 300)
    assert notice["title"] in clinician.get(notice["url"]).text


@pytest.mark.parametrize(("pause_s", "raised"), [(179, ["prolonged"]), (180, [])])
def test_three_quiet_minutes_end_an_episode(source, pause_s, raised):
    alarm_at(source, [0, 150 + pause_s], 150)
    assert urgent() == raised


def test_two_detectors_at_once_count_once(source):
    last = alarm_at(source, [0, 50], 240)
    assert not urgent()
    extend(last, 250)
    alarm_at(source, [0], 400)
    assert urgent() == ["prolonged"]
    assert Notice.objects.get(kind="prolonged").title == "Possible seizure for over 5 minutes"


def test_an_episode_of_hours_has_one_notice_and_the_next_its_own(source):
    last = alarm_at(source, range(0, 10_000, 220), 100)
    assert urgent() == ["prolonged"]
    assert Notice.objects.get(kind="prolonged").began_at == NINE
    alarm_at(source, [last.offset_s + 3600], 300)
    assert urgent() == ["prolonged", "prolonged"]


def test_a_seizure_after_a_long_one_tells_of_the_burden(source):
    alarm_at(source, [0], 4000)
    assert urgent() == ["prolonged"]
    alarm_at(source, [4600, 5200], 30)
    assert urgent() == ["prolonged", "burden"]


def test_twelve_minutes_of_an_hour_are_urgent_everywhere(clinician, admin, source):
    Webhook.objects.create(name="Pager", url="https://pager.example.org/")
    alarm_at(source, range(60, 3000, 600), 120)
    last = alarm_at(source, [3060], 119)
    assert not urgent()
    extend(last, 120)
    (lane,) = due_by_lane().values()
    delivery = Delivery.objects.get(pk=lane[0])
    title = "Possible seizures for 12 minutes of an hour"
    sent, letter = messages.payload(delivery), messages.email(delivery, "ward@example.org")
    assert (sent["kind"], sent["urgent"]) == ("burden", True)
    assert sent["began_at"] == "2025-01-06T09:01:00+00:00"
    assert sent["text"] == letter.subject == f"URGENT: {title}: p1"
    assert "The first began at 09:01:00 on 06 Jan 2025 (UTC)." in letter.body
    assert letter.extra_headers["Importance"] == "high"
    assert title in admin.get("/notifications/").text
    Alarm.objects.filter(pk=last.pk).update(state="confirmed")
    notice = get(clinician, "ward/notices/")["waiting"][0]
    assert (notice["title"], notice["urgent"], notice["under_alarm_s"]) == (title, True, 720)


def test_twelve_minutes_of_more_than_an_hour_are_not(source):
    alarm_at(source, range(0, 9000, 700), 120)
    assert not urgent()


def test_a_burden_that_hovers_at_the_limit_is_one_spell(source):
    for number, onset_s in enumerate(range(0, 18_000, 600)):
        alarm_at(source, [onset_s], 60 if number % 8 == 7 else 120)
    assert urgent() == ["burden"]
    alarm_at(source, range(24_000, 27_600, 600), 120)
    assert urgent() == ["burden", "burden"]
    alarm_at(source, [27_600], 300)
    assert urgent() == ["burden", "burden", "prolonged"]


def test_pieces_add_up_across_a_reconnection(clinician, patient):
    alarm_at(stream_at(patient, -86_400), [86_200], 150)
    alarm_at(stream_at(patient, 10, duration_s=60), [0], 50)
    alarm_at(stream_at(patient, 100), [20], 100)
    assert urgent() == ["prolonged"]
    notice = get(clinician, "ward/notices/")["waiting"][0]
    assert (notice["began_at"], notice["under_alarm_s"]) == ("2025-01-06T08:56:40Z", 300)


@pytest.mark.parametrize("placeless", [{"start": None}, {"is_clip": True}])
def test_a_recording_with_no_place_in_time_counts_by_itself(patient, source, placeless):
    apart = stream_at(patient, **placeless)
    alarm_at(source, [0], 100)
    alarm_at(apart, [100], 200)
    alarm_at(source, [300], 100)
    assert not urgent()
    alarm_at(apart, [400], 100)
    assert listed(Notice.objects.filter(kind="prolonged"))[0]["under_alarm_s"] == 300


def test_only_this_patients_standing_detections_count(source):
    alarm_at(stream_at(Patient.objects.create(code="other")), [0], 200)
    alarm_at(source, [0], 1800, "prediction")
    reject(alarm_at(source, [0], 200))
    Alarm.objects.filter(pk=alarm_at(source, [0], 200).pk).update(state="withdrawn")
    alarm_at(source, [210], 200)
    assert not urgent()


def test_a_rejected_alarm_needs_five_minutes_of_its_own(source):
    alarm_at(source, [0], 200)
    rejected = reject(alarm_at(source, [210], 10))
    extend(rejected, 299)
    assert not urgent()
    extend(rejected, 300)
    extend(rejected, 900)
    assert urgent() == ["prolonged"]


def test_a_rejected_alarm_that_goes_on_hides_no_later_seizure(source):
    rejected = reject(alarm_at(source, [0], 10))
    extend(rejected, 1000)
    seizure = alarm_at(source, [1000], 10)
    extend(rejected, 1300)
    extend(seizure, 300)
    assert urgent() == ["prolonged", "prolonged"]


@pytest.mark.parametrize(
    ("onsets_s", "length_s", "kind"),
    [
        ([440, 0, 220, 660], 100, "prolonged"),
        ([3000, 600, 2400, 1800, 0, 1200, 3600], 120, "burden"),
    ],
)
def test_late_eeg_and_scoring_again_make_no_doubles(patient, source, onsets_s, length_s, kind):
    recording, detector = source.recording, model(patient)

    def score(shift_s):
        for at_s in (onset_s + shift_s for onset_s in onsets_s):
            found = alarms.Alarm(onset_s=at_s, offset_s=at_s + length_s, raised_s=at_s + 5, peak=1)
            keep(recording, detector, [found])
        assert urgent() == [kind] and Notice.objects.get(kind=kind).began_at == NINE

    score(0)
    start_earlier(recording, 5000)
    recording.refresh_from_db()
    length_s += 1
    score(5000)
    detector, length_s = model(patient), length_s + 1
    score(5000)


def test_a_notice_of_the_first_release_is_not_raised_again(source):
    alarm = alarm_at(source, [0], 10)
    Notice.objects.create(alarm=alarm, kind="prolonged")
    extend(alarm, 400)
    alarm_at(source, [500], 300)
    assert urgent() == ["prolonged"]


def test_a_long_stay_costs_an_extension_no_more(patient, source):
    alarm = alarm_at(source, [80_000], 300)

    def cost():
        with CaptureQueriesContext(connection) as made:
            extend(alarm, alarm.duration_s + 1)
        reads = [query for query in made if query["sql"].startswith("SELECT")]
        return [len(query["sql"]) for query in reads], len(pieces_around(alarm, 3600))

    before = cost()
    alarm_at(source, range(0, 70_000, 5000), 20)
    for day in range(1, 6):
        alarm_at(stream_at(patient, -86_400 * day), [80_000], 20)
    assert cost() == before and len(before[0]) == 4
