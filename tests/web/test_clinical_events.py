"""Button presses, medication, notes and spikes."""

from datetime import timedelta
from importlib import import_module

from django.apps import apps

from seizureweb.recordings.models import ClinicalEvent
from seizureweb.recordings.upgrading import rebuild_outdated
from tests.web.helpers import START, edf, get, imported, post, rows
from tests.web.seizure_helpers import FILE_S, alarm_at, mark, stay, verdict, worklist


def clock(seconds):
    return (START + timedelta(seconds=seconds)).isoformat()


def add(client, patient, seconds, kind="button", **more):
    response = post(
        client,
        "clinical-events/",
        {"patient": patient.pk, "clock": clock(seconds), "kind": kind, **more},
    )
    assert response.status_code == 201, response.content
    return response.json()["id"]


def listed(client, patient, **query):
    page = client.get(f"/patients/{patient.pk}/events/", query).context["page"]
    return [(f"{e.clock:%M:%S}", e.kind, e.text or e.region, e.outcome) for e in page][::-1]


def pressed(client):
    return [f"{alarm.clock:%M:%S}" for alarm in worklist(client) if alarm.button_press]


def test_marks_from_files_and_staff_are_listed_searched_and_drawn(admin, clinician, patient):
    marks = [(5, "Patient Event"), (9, "Lorazépam 2 mg"), (12, "Eyes closed")]
    imported(admin, patient, {"a.edf": edf(60, events=marks)})
    recording = patient.recordings.get()
    add(clinician, patient, 600, "medication", text="Levetiracetam stopped")
    post(
        clinician,
        "annotations/",
        {
            "recording": recording.pk,
            "kind": "note",
            "onset_s": 20,
            "offset_s": 21,
            "note": "Chewing",
        },
    )
    for onset_s, channel in ((30, "F7-T7"), (31, "T7"), (32, "Fp2")):
        spike = {
            "recording": recording.pk,
            "onset_s": onset_s,
            "kind": "spike",
            "channels": [channel],
        }
        assert (
            post(clinician, "clinical-events/", spike).json()
            == post(clinician, "clinical-events/", spike).json()
        )
    assert [(time, kind) for time, kind, *_ in listed(clinician, patient)] == [
        *[("00:05", "button"), ("00:09", "medication"), ("00:12", "other"), ("00:20", "note")],
        *[("00:30", "spike"), ("00:31", "spike"), ("00:32", "spike"), ("10:00", "medication")],
    ]
    assert [e[2] for e in listed(clinician, patient, search="LORAZEPAM")] == ["Lorazépam 2 mg"]
    assert (
        len(listed(clinician, patient, kind="medication", to=clock(100), **{"from": clock(0)})) == 1
    )
    page = clinician.get(f"/patients/{patient.pk}/events/")
    assert page.context["spikes"] == [("left temporal", 2), ("right frontal", 1)]
    timeline = get(clinician, f"patients/{patient.pk}/timeline/", period="stay")
    assert sum(count for *_, count in timeline["events"]) == 8
    assert len(get(clinician, f"recordings/{recording.pk}/stay/marks/")["events"]) == 7
    report = clinician.get(f"/patients/{patient.pk}/report/").text
    assert all(
        said in report for said in ("Levetiracetam stopped", "Chewing", "Left temporal</dt><dd>2")
    )


def test_a_press_waits_once_until_something_accounts_for_it(admin, clinician, patient):
    first, second = stay(admin, patient)
    for seconds in (100, 105, FILE_S + 20, 3 * FILE_S):
        add(clinician, patient, seconds)
    assert pressed(clinician) == ["01:40", "07:00"]
    assert get(clinician, f"patients/{patient.pk}/report/")["findings"] == 0

    near = alarm_at(first, FILE_S - 40, FILE_S - 20)
    assert pressed(clinician) == ["01:40"]
    verdict(clinician, near, "rejected")  # whoever did that has not seen the press
    assert pressed(clinician) == ["01:40", "07:00"]
    seizure = mark(clinician, second, 30, 60)
    (press,) = (alarm for alarm in worklist(clinician) if alarm.button_press)
    assert "No alarm is near this press" in clinician.get(press.get_absolute_url()).text
    verdict(clinician, press, "rejected")
    assert pressed(clinician) == []
    assert [e[3] for e in listed(clinician, patient)] == [
        *["No seizure on EEG"] * 2,
        "At a seizure",
        "No EEG then",
    ]
    clinician.delete(f"/api/v1/annotations/{seizure}/")
    assert pressed(clinician) == ["07:00"]


def test_a_confirmed_press_is_a_seizure_and_no_alarm_of_a_model(admin, clinician, patient):
    imported(admin, patient, {"a.edf": edf(100, events=[(50, "Push button")])})
    (press,) = worklist(clinician)
    refused = post(clinician, f"alarms/{press.pk}/verdicts/", {"decision": "confirmed"})
    assert "A press has no edges of its own" in refused.json()["detail"]
    verdict(clinician, press, "confirmed", (35, 80))
    report = get(clinician, f"patients/{patient.pk}/report/")
    assert ([s["duration_s"] for s in report["seizures"]], sum(report["alarms"].values())) == (
        [45],
        0,
    )
    assert (worklist(clinician), listed(clinician, patient)[0][3]) == ([], "At a seizure")


def test_a_press_by_the_clock_waits_once_its_eeg_has_come(admin, clinician, patient):
    add(clinician, patient, 15)
    assert pressed(clinician) == []
    imported(admin, patient, {"a.edf": edf()})
    assert pressed(clinician) == ["00:15"]


def test_events_are_corrected_removed_and_brought_back(admin, clinician, patient):
    imported(admin, patient, {"a.edf": edf(events=[(5, "Event")])})
    own, address = (
        ClinicalEvent.objects.get(),
        f"/clinical-events/{ClinicalEvent.objects.get().pk}/",
    )
    change = {"kind": "button", "text": "Event", "clock": clock(5)}
    assert [clinician.post(address, change).status_code for _ in range(2)] == [302, 302]
    assert "just corrected" in admin.post(address, change | {"text": "Other"}).text
    (corrected,) = rows(clinician, "clinical-events/")
    assert (corrected["replaces"], corrected["onset_s"], pressed(clinician)) == (
        own.pk,
        5,
        ["00:05"],
    )
    assert "1 clinical event" in admin.delete(f"/api/v1/recordings/{own.recording_id}/").text

    clinician.post(f"/clinical-events/{corrected['id']}/withdraw/")
    assert (listed(clinician, patient), pressed(clinician)) == ([], [])
    clinician.post(f"/clinical-events/{corrected['id']}/restore/")
    assert pressed(clinician) == ["00:05"]
    assert post(clinician, f"clinical-events/{own.pk}/restore/").status_code == 400


def test_a_bad_event_is_refused_with_what_was_typed(clinician, patient):
    address = f"/patients/{patient.pk}/events/new/"
    page = clinician.post(address, {"kind": "note", "clock": "noon", "text": "Aura"}).text
    assert "Give a date and a time" in page and 'value="Aura"' in page
    assert (
        "Say what it was" in clinician.post(address, {"kind": "medication", "clock": clock(0)}).text
    )
    assert (
        post(clinician, "clinical-events/", {"kind": "button", "patient": patient.pk}).status_code
        == 400
    )
    assert not ClinicalEvent.objects.exists()


def test_a_files_marks_move_with_its_start_and_typed_times_keep_the_clock(
    admin, clinician, patient
):
    imported(admin, patient, {"a.edf": edf(events=[(5, "Eyes open")])})
    add(clinician, patient, 10)
    post(admin, f"recordings/{patient.recordings.get().pk}/corrections/", {"start": clock(120)})
    moved = [("00:10", "button", "", "No EEG then"), ("02:05", "other", "Eyes open", "")]
    assert (listed(clinician, patient), pressed(clinician)) == (moved, [])
    admin.patch(
        f"/api/v1/patients/{patient.pk}/", {"time_zone": "Asia/Kolkata", "keep": "clock_times"}
    )
    assert listed(clinician, patient) == moved
    assert admin.delete(f"/api/v1/recordings/{patient.recordings.get().pk}/").status_code == 204
    assert listed(clinician, patient) == moved[:1]


def test_the_upgrade_lists_the_marks_of_files_that_were_stored_before(admin, clinician, patient):
    imported(admin, patient, {"a.edf": edf(events=[(5, "Patient button"), (9, "Eyes open")])})
    expected = listed(clinician, patient)
    ClinicalEvent.objects.all().delete()
    worklist(clinician)[0].delete()
    import_module("seizureweb.recordings.migrations.0005_files_own_events").keep_files_own(
        apps, None
    )
    rebuild_outdated()
    assert (listed(clinician, patient), pressed(clinician)) == (expected, ["00:05"])


def test_a_files_spike_has_the_region_that_it_names(admin, clinician, patient):
    marks = [(5, "Spike T3"), (9, "sharp wave (F8-T4)"), (12, "Spike"), (15, "Fix O2")]
    imported(admin, patient, {"a.edf": edf(60, events=marks)})
    regions = [row["region"] for row in rows(clinician, "clinical-events/")]
    assert regions == ["left temporal", "right temporal", "", ""]


def test_an_event_of_another_year_leaves_the_timeline_alone(admin, clinician, patient):
    imported(admin, patient, {"a.edf": edf(60)})
    for seconds in (600, 400 * 86_400):
        add(clinician, patient, seconds)
    timeline = get(clinician, f"patients/{patient.pk}/timeline/", period="stay")
    assert (timeline["span"][1] - timeline["span"][0], len(timeline["events"])) == (601, 1)
    mistyped = {"patient": patient.pk, "clock": "2162-05-06T10:00", "kind": "button"}
    assert "lies in the future" in post(clinician, "clinical-events/", mistyped).json()["detail"]
    for time_s, told in zip(timeline["span"], (False, True), strict=True):
        page = clinician.get(f"/patients/{patient.pk}/eeg/", {"time": time_s}, follow=True)
        assert ("Nothing was recorded then" in page.text) == told
