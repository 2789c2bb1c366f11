"""A stopped worker and a silent bed, as a real server tells of them in the browser."""

import json
import re
import threading
from http.server import ThreadingHTTPServer

import psutil
import pytest
from playwright.sync_api import expect

from tests.product.audit import faults
from tests.product.browsing import PASSWORD, PATIENCE_S, eventually, staff
from tests.product.test_ward import LEAD_S, SET_UP, Bedside
from tests.web.test_notices import Receiver

pytestmark = pytest.mark.browser
# How the links, badges and buttons of the header lie.
HEADER = """() => {
  const shown = [...document.querySelectorAll(".top :is(a, button)")].filter((e) => e.offsetWidth);
  const boxes = shown.map((element) => element.getBoundingClientRect());
  return {
    lines: Math.max(...boxes.map((b) => b.top)) < Math.min(...boxes.map((b) => b.bottom)) ? 1 : 2,
    fits: boxes.every((box) => box.right <= innerWidth),
    legible: [...document.querySelectorAll(".badges a")].every((badge) => badge.offsetWidth > 80),
  };
}"""


def celery_of(process):
    (worker,) = (
        child
        for child in psutil.Process(process.pid).children()
        if "seizureweb.jobs.worker" in child.cmdline()
    )
    return worker


def test_a_stopped_worker_shows_until_it_goes_on(installation, visit):
    installation.run("shell", "-c", staff(admin="admin", nurse="clinician"))
    with installation.serving(SEIZUREWEB_WORKERS="1") as server:
        page = visit(server, "admin", PASSWORD)

        def worker():
            return page.request.get("/readyz").json()["parts"]["worker"]

        eventually(page, worker, "ok", 3 * PATIENCE_S)
        banner, celery = page.locator("[data-down=worker]"), celery_of(server.process)
        celery.suspend()
        expect(banner).to_contain_text("The worker is down")
        expect(banner).to_contain_text("It does not answer")
        answer = page.request.get("/readyz")
        assert (answer.status, answer.json()["down"]) == (503, ["worker"])
        assert page.request.get("/healthz").ok
        assert 'seizureweb_part_up{part="worker"} 0' in page.request.get("/metrics").text()
        found = faults(page)
        celery.resume()
        expect(banner).to_have_count(0)
        assert page.request.get("/readyz").ok

        celery.kill()
        eventually(page, celery.is_running, False)
        page.wait_for_timeout(12_000)  # by when its last sign of life has grown old
        eventually(page, worker, "ok", 3 * PATIENCE_S)
        page.close()
    assert not found, "\n".join(found)


@pytest.fixture
def pager():
    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.heard = []
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def test_a_bed_falls_silent_during_an_alarm(installation, visit, pager):
    def paged():
        return [json.loads(body)["text"] for *_, body in pager.heard]

    hook = f"Webhook.objects.create(url='http://127.0.0.1:{pager.server_port}/', faults=True)\n"
    secret = installation.run("shell", "-c", hook + SET_UP).split()[-1]
    with installation.serving() as server:
        ward, other = visit(server, "nurse", PASSWORD), visit(server, "admin", PASSWORD)
        ward.goto("/ward/")
        bed, bedside = ward.locator(".bed"), Bedside(ward, secret)
        bedside.send(LEAD_S - 20)
        expect(bed.locator("[data-part=area]")).to_have_attribute("d", re.compile("M"))
        bedside.send(45)
        expect(bed).to_contain_text("Seizure?")

        expect(other.locator("#unmonitored")).to_have_text("No signal: Bed 1 (simulated)")
        expect(other.locator("#live-alarm")).to_be_visible()
        other.set_viewport_size({"width": 1024, "height": 768})
        assert other.evaluate(HEADER) == {"lines": 1, "fits": True, "legible": True}
        ward.locator("[data-alarm]").get_by_role("button", name="Acknowledge").click()
        expect(bed).to_have_attribute("data-state", "fault")
        expect(bed).to_contain_text("and may go on")
        expect(bed).not_to_contain_text("Seizure?")

        notice = ward.locator("[data-fault-notice]")
        expect(notice).to_contain_text("No signal during an alarm")
        silence = "Not monitored. No signal during an alarm: sim (simulated)"
        eventually(ward, lambda: paged().count(silence), 1)
        found = faults(ward) + faults(other)
        notice.get_by_role("button", name="Acknowledge").click()
        expect(notice).to_contain_text("Acknowledged by nurse")

        def is_back():
            bedside.send(1)
            ward.wait_for_timeout(1000)
            return "The signal is back" in notice.text_content()

        eventually(ward, is_back, True)
        expect(other.locator("#unmonitored")).to_be_hidden()
        assert paged().count(silence) == 1
    expect(other.locator("#unmonitored")).to_contain_text("No contact")
    assert not found, "\n".join(found)


ONE_BED = f"""{staff(nurse="clinician")}
from seizureweb.live.devices import issue
patient = Patient.objects.create(code="p1", time_zone="Asia/Tokyo")
patient.teams.add(team)
issue(patient, "Bed 1")
"""


def test_a_notice_says_what_its_fault_has_become_and_the_last_contact_has_its_zone(
    installation, visit
):
    installation.run("shell", "-c", ONE_BED)
    with installation.serving(SEIZUREWEB_WORKERS="0") as server:
        ward = visit(server, "nurse", PASSWORD)
        reply = ward.request.get("/api/v1/ward/").json()
        [bed] = reply["beds"]
        notice = {key: bed[key] for key in ("device", "name", "code")}
        notice |= {"id": 1, "fault": "unusable", "title": "Signal unusable"}
        notice |= {"began_at": "2025-01-06T00:00:00Z", "time_zone": "Asia/Tokyo"}
        reply["fault_notices"] = [notice]
        bed["fault"] = {"code": "unusable", "title": "Signal unusable", "detail": ""}
        ward.route("**/api/v1/ward/", lambda route: route.fulfill(json=reply))
        ward.goto("/ward/")
        when = ward.locator("[data-fault-notice] [data-part=when]")
        expect(when).to_have_text("since 2025-01-06 09:00:00 (Asia/Tokyo)")
        bed["fault"] = {"code": "lagging", "title": "Scoring is behind", "detail": ""}
        expect(when).to_contain_text("(Asia/Tokyo). Now: Scoring is behind")
    expect(ward.locator("#lost")).to_contain_text(re.compile(r"contact: [-\d: ]+ \(Asia/Tokyo\)"))
