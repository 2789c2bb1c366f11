"""What the browser tests share.

Add a page's first `route` before loading it. Added to a loaded page, it misses about one request
in thirty, because Chromium begins to intercept a moment later.
"""

import re
import time

from playwright.sync_api import expect

PASSWORD = "a long test password"
PATIENCE_S = 60
OPENED = re.compile(r"\d")
QUEUE_TRAINING = """
from analysis.methods import get_method
from seizureweb.modeling.actions import queue_training
queue_training(Patient.objects.get(), get_method("detect"), None)
"""


def staff(**roles):
    """A script for `shell -c` that makes these users, in the care team `team`."""
    return f"""
from django.contrib.auth.hashers import make_password
team, password = CareTeam.objects.create(name="Ward"), make_password("{PASSWORD}")
for name, role in {roles}.items():
    User.objects.create(username=name, role=role, password=password).teams.add(team)
"""


def simulated(code, course, file_hours):
    """A script that gives `team` a `patient` whose last file nobody has read."""
    return f"""
from analysis.methods import get_method
from analysis.simulation import SimulatedPatient
from seizureweb.recordings.importing.simulated import add_simulation
patient = Patient.objects.create(code="{code}", simulated=True)
patient.teams.add(team)
add_simulation(patient, SimulatedPatient(**{course}), {file_hours}, unannotated_files=1)
"""


def api(page, path):
    return page.request.get(f"/api/v1/{path}").json()["results"]


def eventually(page, read, expected, patience_s=PATIENCE_S):
    """Like `expect`, for what is not in the document: pixels, and the server's rows."""
    deadline = time.monotonic() + patience_s
    while (found := read()) != expected and time.monotonic() < deadline:
        page.wait_for_timeout(50)
    assert found == expected, f"{found} is not {expected}"


def await_jobs(page):
    def unfinished():
        return [job for job in api(page, "jobs/") if job["state"] not in ("done", "failed")]

    eventually(page, unfinished, [], patience_s=5 * PATIENCE_S)
    failed = api(page, "jobs/?state=failed")
    assert not failed, failed
    # A patient's page now reloads itself, which would interrupt the test's next step.
    expect(page.locator("#jobs[hx-get^='/patients/']")).to_have_count(0)
    page.wait_for_load_state()


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def tab_to(page, target):
    for _ in range(100):
        if target.evaluate("target => target === document.activeElement"):
            return
        page.keyboard.press("Tab")
    raise AssertionError(f"Tab does not reach {target}")


def expect_start(page, start_s=OPENED):
    expected = start_s if start_s is OPENED else str(start_s)
    expect(page.locator(".viewer")).to_have_attribute("data-start", expected)


def expect_in_url(page, /, **view):
    for name, value in view.items():
        expect(page).to_have_url(re.compile(f"[?&]{name}={value}(&|#|$)"))
