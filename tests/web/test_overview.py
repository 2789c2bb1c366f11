"""What happened overnight: the patient's first screen, the list of patients, and the worklist."""

import re
from datetime import UTC, datetime, timedelta

import pytest
from django.utils import timezone

from seizureweb.modeling.models import ScoreTrace
from seizureweb.recordings.models import Patient
from seizureweb.storage import data_folder
from tests.needs import DATA
from tests.web.conftest import signed_in
from tests.web.helpers import START, edf, get, imported, post
from tests.web.report_helpers import sign
from tests.web.seizure_helpers import alarm_at, mark, verdict


def files_at(admin, patient, *starts):
    imported(
        admin,
        patient,
        {f"{n}.edf": edf(120, ["Cz"], seed=n, start=at) for n, at in enumerate(starts)},
    )
    return list(patient.recordings.all())


def hours_ago(hours):
    return timezone.now().replace(tzinfo=None, microsecond=0) - timedelta(hours=hours)


def figures(client, patient, **query):
    own = client.get(patient.get_absolute_url(), query).context["overnight"]
    return len(own.seizures), own.waiting, own.unread_s


def test_every_page_counts_the_same_period(admin, clinician, patient):
    old, evening, night = files_at(admin, patient, *map(hours_ago, (30, 14, 3)))
    for recording in (old, evening, night):
        mark(clinician, recording, 10, 30)
    known, _, new = alarm_at(evening, 12, 30), alarm_at(old, 80, 90), alarm_at(night, 80, 90)
    mark(clinician, night, 0, 50, "reviewed")
    assert figures(clinician, patient) == (2, 2, 190)
    # Under the seizures, "no clinical event" would say that they were subclinical.
    assert "No events were logged" in clinician.get(patient.get_absolute_url()).text
    for recording in (old, night):
        at = {"recording": recording.pk, "onset_s": 5}
        post(clinician, "annotations/", at | {"kind": "note", "offset_s": 6, "note": "Chewing"})
        post(clinician, "clinical-events/", at | {"kind": "spike"})
    events = clinician.get(patient.get_absolute_url()).context["overnight"].events
    assert events == [("Note", 1), ("Spike", 1)]
    assert figures(clinician, patient, period="12h") == (1, 1, 70)
    assert figures(clinician, patient, period="stay") == (3, 3, 310)

    ((_, glance),) = clinician.get("/patients/").context["rows"]
    assert (glance.recent_seizures, glance.unread_s, glance.last_seizure) == (
        2,
        310,
        night.clock_at(10),
    )
    timeline = get(clinician, f"patients/{patient.pk}/timeline/")
    assert [len(timeline[row]) for row in ("recorded", "reviewed", "seizures", "alarms")] == [
        2,
        1,
        2,
        2,
    ]
    assert timeline["seizures"][-1] == [
        night.start.timestamp() + 10,
        night.start.timestamp() + 30,
        "confirmed",
    ]

    link = re.search(
        r'href="(/alarms/[^"]*)">Review 2 alarms', clinician.get(patient.get_absolute_url()).text
    )
    for address in (link[1].replace("&amp;", "&"), "/alarms/?period=24h"):
        assert list(clinician.get(address).context["alarms"]) == [new, known]
    assert (
        clinician.get(f"/alarms/{known.pk}/next/?period=12h").url == f"/alarms/{new.pk}/?period=12h"
    )
    assert clinician.get(f"/alarms/{new.pk}/?period=24h").context["waiting"] == 2
    quiet = clinician.get(patient.get_absolute_url(), {"from": hours_ago(1), "to": hours_ago(0)})
    assert f"The last before it: {night.clock_at(10):%-d %b, %H:%M}" in quiet.text
    assert f"No EEG since {night.clock_at(120):%-d %b, %H:%M}" in quiet.text
    assert re.findall(r'"tag seizure">(.*?)<', clinician.get("/alarms/?period=24h").text) == [
        "In unread EEG"
    ]


def test_a_stay_that_is_over_shows_its_own_last_day(admin, clinician, patient):
    first, last = files_at(admin, patient, START, START + timedelta(days=2))
    mark(clinician, first, 10, 30)
    page = clinician.get(patient.get_absolute_url())
    assert "Last 24 h of EEG" in page.text and page.context[
        "period"
    ].last == last.start + timedelta(0, 120)
    assert (figures(clinician, patient), figures(clinician, patient, day="2024-05-06")) == (
        (0, 0, 120),
        (1, 0, 120),
    )
    for wrong in (
        {"from": "2024-05-07T10:00", "to": "2024-05-06T10:00"},
        {"day": "x"},
        {"period": "9"},
        {"day": "0001-01-01"},
    ):
        assert "period" in str(
            *clinician.get(patient.get_absolute_url(), wrong).context["messages"]
        )


def test_a_day_is_the_patients_also_when_the_clocks_change(admin, clinician, patient):
    Patient.objects.update(time_zone="Europe/Berlin")
    late, next_day = files_at(
        admin, patient, datetime(2024, 10, 27, 23, 30), datetime(2024, 10, 28, 0, 30)
    )
    alarms = [alarm_at(recording, 5, 20) for recording in (late, next_day)]
    assert list(clinician.get("/alarms/?day=2024-10-27").context["alarms"]) == alarms[:1]
    first_s, last_s = get(clinician, f"patients/{patient.pk}/timeline/", day="2024-10-27")["span"]
    assert last_s - first_s == 25 * 3600
    second_time = {"from": "2024-10-27T01:30:00Z", "to": "2024-10-27T05:00:00Z"}
    period = clinician.get(patient.get_absolute_url(), second_time).context["period"]
    again = clinician.get(f"{patient.get_absolute_url()}?{period.query}").context["period"]
    assert again.first == datetime(2024, 10, 27, 1, 30, tzinfo=UTC)


def test_the_timeline_tells_verdicts_apart_and_has_the_score(monitored, clinician, admin):
    first = monitored.recordings.last().alarms.standing().first()
    second = alarm_at(monitored.recordings.last(), 5, 9)
    verdict(clinician, first, "confirmed")
    verdict(admin, first, "rejected")
    verdict(clinician, second, "rejected")
    timeline = get(clinician, f"patients/{monitored.pk}/timeline/")
    states = {pk: state for _, _, pk, state, _ in timeline["alarms"]}
    assert (states[first.pk], states[second.pk]) == ("disputed", "rejected")
    assert "disputed" in [state for *_, state in timeline["seizures"]]
    score = timeline["scores"]["detection"]
    at_alarm = monitored.recordings.last().start.timestamp() + first.raised_s - score["column_s"]
    assert (
        next(v for s, v in zip(score["start_s"], score["level"], strict=True) if s >= at_alarm)
        >= score["threshold"]
    )


def test_handover_notes_are_all_kept_and_a_crossing_one_is_named(clinician, expert, team, patient):
    address, colleague = f"/patients/{patient.pk}/handover/", signed_in("second", "clinician", team)
    for _ in range(2):
        clinician.post(address, {"text": "Two seizures.\r\nLoaded."})
    told = colleague.post(
        address, {"text": "Quiet night."}, HTTP_REFERER=patient.get_absolute_url(), follow=True
    )
    assert "While you wrote, clinician left a note too" in told.text
    clinician.post(address, {"text": "  "})
    notes = expert.get(patient.get_absolute_url()).context["notes"]
    assert [(str(n.author), n.text) for n in notes] == [
        ("second", "Quiet night."),
        ("clinician", "Two seizures.\nLoaded."),
    ]


@pytest.mark.parametrize("harm", ["missing", "cut short"])
def test_pages_open_and_name_a_damaged_file(monitored, clinician, harm):
    first, second, _ = monitored.recordings.all()
    scores = ScoreTrace.objects.get(recording=second, model__active=True).path
    for path in map(data_folder.locate, (f"{first.folder}/original-0", scores)):
        path.unlink() if harm == "missing" else path.write_bytes(path.read_bytes()[:3000])
    for tab in ("", "report/", "models/", "course/", "recordings/"):
        page = clinician.get(f"/patients/{monitored.pk}/{tab}")
        named = [(each.what, each.recordings) for each in page.context["damage"]]
        assert named == [
            (f"The EEG file is {harm}", [first]),
            ("The file of scores is missing or damaged", [second]),
        ]
        assert f"The EEG file is {harm}:" in page.text
    assert clinician.get(f"/patients/{monitored.pk}/drift/").status_code == 200
    for part in ("report", "course", "overview"):
        get(clinician, f"patients/{monitored.pk}/{part}/")
    assert get(clinician, f"patients/{monitored.pk}/timeline/")["scores"]["detection"][
        "damaged"
    ] == [second.pk]
    page = get(clinician, f"recordings/{second.pk}/stay/signal/", start_s=-5)
    values = page["traces"][0]["values_uv"]
    assert (page["damaged"], values[0], values[-1] is None) == ([first.pk], None, False)
    assert (
        "file is damaged"
        in clinician.get(f"/api/v1/recordings/{first.pk}/picture/?start_s=500").text
    )
    assert f"The EEG file is {harm}" in sign(clinician, monitored).html


@pytest.mark.realdata
def test_similar_seizures_are_found_for_an_alarm_that_fills_its_file(
    admin, clinician, team, patient
):
    def give(patient, case, count):
        listed = (DATA / "chbmit" / case / "seizures.csv").read_text().splitlines()
        chosen = [row for row in listed[1:] if not row.endswith(",,")][:count]
        files = {
            name: (DATA / "chbmit" / case / name).read_bytes()
            for name in (row.split(",")[0] for row in chosen)
        }
        imported(admin, patient, files | {"list.csv": "\n".join([listed[0], *chosen]).encode()})

    others = {case: Patient.objects.create(code=case) for case in ("chb21", "chb05", "chb08")}
    for case, other in others.items():
        give(other, case, 1)
        other.teams.add(*([team] if case != "chb08" else []))
    give(patient, "chb01", 3)
    recording = patient.recordings.first()
    alarm = alarm_at(recording, 0, recording.duration_s)
    why = get(clinician, f"alarms/{alarm.pk}/why/")
    assert {s["recording"] for s in why["seizures"]} == {r.pk for r in patient.recordings.all()[1:]}
    assert why["channels"]
    found = get(clinician, f"alarms/{alarm.pk}/similar/")["seizures"]
    assert {s["code"] for s in found} == {"chb21", "chb05"}
    assert found[0]["similarity"] >= found[1]["similarity"]
    Patient.objects.filter(code="chb05").update(simulated=True)
    assert {s["code"] for s in get(admin, f"alarms/{alarm.pk}/similar/")["seizures"]} == {
        "chb21",
        "chb08",
    }
