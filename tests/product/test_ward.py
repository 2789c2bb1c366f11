"""A live bed in the browser: from a device's chunks to the ward and the viewer."""

import re
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from analysis.simulation import SimulatedPatient
from analysis.simulation.head import RATE_HZ
from seizureweb.live.wire import Chunk
from tests.needs import ROOT
from tests.product.audit import faults
from tests.product.browsing import PASSWORD, expect_start, press, staff

pytestmark = pytest.mark.browser
COURSE = {"hours": 1, "seizures": 2, "channels": 4, "seed": 1}
SET_UP = f"""{staff(admin="admin", nurse="clinician")}
from analysis.methods import get_method
from analysis.simulation import SimulatedPatient
from seizureweb.jobs.running import run_waiting
from seizureweb.live.devices import issue
from seizureweb.modeling.actions import queue_training
from seizureweb.recordings.importing.simulated import add_simulation
patient = Patient.objects.create(code="sim", simulated=True)
patient.teams.add(team)
add_simulation(patient, SimulatedPatient(**{COURSE}), 1, unannotated_files=0)
queue_training(patient, get_method("detect"), User.objects.get(username="admin"))
run_waiting()
print(issue(patient, "Bed 1")[1])
"""
LEAD_S = 300


class Bedside:
    """Sends the simulated patient's EEG, from `LEAD_S` before a seizure."""

    def __init__(self, page, secret):
        self.page, self.headers = page, {"Authorization": f"Bearer {secret}"}
        self.patient = SimulatedPatient(**COURSE)
        self.first_s = int(self.patient.seizures[0][0]) - LEAD_S
        self.start, self.number, self.sent_s = datetime.now(UTC), 0, 0

    def send(self, seconds):
        samples = self.patient.render(self.first_s + self.sent_s, seconds)
        at = self.start + timedelta(seconds=self.sent_s)
        chunk = Chunk("night", self.number, at, RATE_HZ, self.patient.electrodes, samples)
        assert self.page.request.post(
            "/api/v1/chunks/", data=chunk.to_json(), headers=self.headers
        ).ok
        self.number, self.sent_s = self.number + 1, self.sent_s + seconds


def follow(page, bedside):
    expect_start(page, bedside.sent_s - 10)
    bedside.send(3)
    expect_start(page, (start_s := bedside.sent_s - 10))
    press(page, "PageUp")
    expect(page.get_by_role("button", name="Follow")).to_have_attribute("aria-pressed", "false")
    press(page, "PageDown", "ArrowRight")
    expect_start(page, start_s + 1)
    # This page ran past the end, so it must be loaded again once its last second is there.
    with page.expect_request(re.compile(rf"/signal/\?start_s={start_s + 1}&")):
        bedside.send(3)
    expect_start(page, start_s + 1)
    press(page, "End")
    expect_start(page, bedside.sent_s - 10)


def test_a_live_bed(installation, visit):
    secret = installation.run("shell", "-c", SET_UP).split()[-1]
    with installation.serving() as server:
        ward, other = visit(server, "nurse", PASSWORD), visit(server, "admin", PASSWORD)
        ward.get_by_role("link", name="Ward").click()
        bed, bedside = ward.locator(".bed"), Bedside(ward, secret)
        expect(bed).to_have_attribute("data-fault", "never_started")
        ward.get_by_role("button", name="Sound is off").click()
        with ward.expect_request("**/ward/notices/?*") as polled:
            ward.reload()
        assert polled.value.headers["x-background"] == "1"
        expect(ward.locator("#sound")).not_to_have_text("Sound is off")

        bedside.send(LEAD_S - 20)
        expect(bed).to_contain_text("No alarm")
        other.goto(bed.get_by_role("link", name="Bed 1").get_attribute("href"))
        follow(other, bedside)

        bedside.send(45)
        call = ward.locator("[data-alarm]")
        expect(call).to_contain_text("Bed 1 · sim")
        (notice,) = ward.request.get("/api/v1/ward/notices/").json()["waiting"]
        expect(call).to_contain_text(
            re.compile(rf"began at .*{notice['began_at'][11:19]} \(UTC\), ")
        )
        expect(bed).to_have_attribute("data-state", "alarm")
        expect(other.locator("#live-alarm")).to_contain_text("Live alarm: sim (simulated)")
        found = faults(ward) + faults(other)
        call.get_by_role("button", name="Acknowledge").click()
        expect(call).to_contain_text("Acknowledged by nurse")
        other.goto("/notifications/")
        found += faults(other)
        other.goto(call.get_by_role("link", name="Review").get_attribute("href"))
        expect(other.get_by_text("Acknowledged by nurse")).to_be_visible()

        expect(bed).to_have_attribute("data-fault", "silent")
        expect(ward.get_by_text("1 bed not monitored")).to_be_visible()
        expect(other.get_by_text("No EEG has come")).to_be_visible()
        for _ in range(2):  # its marks are kept current, though nothing grows
            other.wait_for_event("request", lambda request: "/stay/marks/?" in request.url)
        other.close()
    expect(ward.locator("#lost")).to_contain_text("No alarm can be shown here")
    expect(bed).to_contain_text("Unknown")
    found += faults(ward)
    assert not found, "\n".join(found)


URGENT = f"""{staff(nurse="clinician")}
from analysis.simulation import SimulatedPatient
from seizureweb.live.events import ALARM_RAISED
from seizureweb.modeling.models import Alarm, TrainedModel
from seizureweb.recordings.importing.simulated import add_simulation
for code, onsets_s in (("pieces", (0, 200, 400)), ("burden", range(0, 3600, 600))):
    patient = Patient.objects.create(code=code, simulated=True)
    patient.teams.add(team)
    add_simulation(patient, SimulatedPatient(**{COURSE}), 1, unannotated_files=0)
    patient.recordings.update(start="2025-01-06T09:00Z", time_zone="UTC")
    recording = patient.recordings.get()
    model = TrainedModel.objects.create(
        patient=patient, purpose="detection", description={{}}, training_annotations=[]
    )
    for at_s in onsets_s:
        ALARM_RAISED.publish(Alarm.objects.create(
            recording=recording, model=model, purpose="detection", peak=0.9,
            onset_s=at_s, offset_s=at_s + 120, raised_s=at_s + 5,
        ))
"""


def test_urgent_notices_say_which_criterion_was_met(installation, visit):
    installation.run("shell", "-c", URGENT)
    with installation.serving() as server:
        page = visit(server, "nurse", PASSWORD)
        page.goto("/patients/")
        expect(page.locator("#live-alarm")).to_contain_text("URGENT seizure burden: burden")
        page.goto("/ward/")
        expect(page.locator("#waiting [data-urgent]")).to_contain_text(
            [
                re.compile(
                    r"12 minutes of an hour.*09:00:00 .UTC., under alarm for 12 min 0 s of 52 ",
                    re.S,
                ),
                re.compile(r"5 minutes, with short pauses.*under alarm for 6 min 0 s of 8 ", re.S),
            ]
        )
        assert not faults(page)
        page.close()


HUNDRED_BEDS = f"""{staff(nurse="clinician")}
import sys
sys.path.append({str(ROOT)!r})
from tests.web.ward_helpers import ago, raise_alarm, stream
patients = Patient.objects.bulk_create(Patient(code=f"p{{number}}") for number in range(1, 101))
team.patients.add(*patients)
for number, patient in enumerate(patients, 1):
    silent_s = 99 if number > 97 else -3600  # nothing sends here, so the rest are dated ahead
    source = stream(patient, f"Bed {{number}}", unscored=False, received_at=ago(silent_s))
    Recording.objects.filter(pk=source.recording_id).update(start=ago(-3600))
    if number == 90:
        raise_alarm(source)
"""


def test_among_a_hundred_beds_those_that_need_attention_show_at_once(installation, visit):
    installation.run("shell", "-c", HUNDRED_BEDS)
    with installation.serving(SEIZUREWEB_WORKERS="0") as server:
        page = visit(server, "nurse", PASSWORD, refused="/preview/")  # there is no EEG to draw
        expect(page.locator("#unmonitored")).to_have_text("3 beds not monitored")
        page.goto("/ward/")
        links, silent = page.locator("#attention a"), (98, 99, 100)
        expect(links).to_have_text(["Bed 90: Seizure?", *(f"Bed {n}: No signal" for n in silent)])
        last = page.locator(".bed").last
        expect(last).not_to_be_in_viewport()
        links.last.click()
        expect(last).to_be_in_viewport()
        expect(links.first).to_be_in_viewport()
        page.get_by_role("button", name="Acknowledge all 3 faults").click()
        expect(page.locator("#past-faults .call")).to_have_count(3)
        expect(page.locator("#waiting [data-alarm]")).to_have_count(1)
        page.close()
