"""Every page passes axe-core in light and dark, and fits a laptop and a tablet."""

import pytest
from playwright.sync_api import expect

from analysis.simulation import SimulatedPatient
from tests.product.audit import faults
from tests.product.browsing import (
    PASSWORD,
    api,
    await_jobs,
    eventually,
    expect_start,
    press,
    simulated,
    staff,
)
from tests.product.installation import Installation

pytestmark = pytest.mark.browser
SET_UP = (
    staff(admin="admin", first="expert", second="expert")
    + simulated("sim", {"hours": 3, "seizures": 4, "channels": 4, "seed": 1}, file_hours=1.3)
    + """
from labeling.campaigns import start
from seizureweb.modeling.actions import method_for_study, queue_study, queue_training
queue_training(patient, get_method("detect"), User.objects.get(username="admin"))
start(patient, get_method("detect"), raters=2, batch_size=3)
queue_study(patient, "anova", method_for_study("anova", None, {}))
"""
)
WITH_PLOTS = [
    "/patients/1/",
    "/models/2/",
    "/evaluations/1/",
    "/studies/1/",
    "/labeling/1/",
    "/patients/1/models/",
    "/patients/1/course/",
]
PLAIN = [
    *("/patients/", "/patients/new/", "/patients/1/edit/", "/patients/1/report/"),
    *(
        "/patients/1/events/",
        "/patients/1/reports/",
        "/patients/1/recordings/",
        "/patients/1/jobs/",
    ),
    *("/patients/1/upload/", "/patients/1/train/", "/patients/1/campaign/"),
    *("/recordings/1/details/", "/results/", "/alarms/", "/labeling/", "/jobs/", "/uploads/"),
    *("/models/1/", "/people/", "/users/new/", "/teams/new/", "/password/"),
]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    installation = Installation(tmp_path_factory.mktemp("accessibility"))
    installation.run("shell", "-c", SET_UP)
    with installation.serving() as server:
        yield server


@pytest.fixture
def page(server, visit):
    page = visit(server, "admin", PASSWORD)
    await_jobs(page)
    return page


def expect_plots(page):
    expect(page.locator(".js-plotly-plot .main-svg").first).to_be_visible()


def test_the_check_finds_faults(page):
    page.set_content('<p style="width: 900px; color: #eee">Pale</p><input>')
    found = "\n".join(faults(page))
    assert "color-contrast" in found and "label at" in found and "wider than 768" in found


def test_lists_forms_and_results(page):
    found = []
    for path in PLAIN + WITH_PLOTS:
        assert page.goto(path).ok, path
        if path in WITH_PLOTS:
            expect_plots(page)
        found += faults(page)
    assert not found, "\n".join(found)


def test_the_page_after_signing_out(server, visit):
    # Until the next page has arrived this one polls, and is rightly refused.
    page, polls = visit(server, "admin", PASSWORD, refused="/api/v1/"), []
    page.route("**/ward/attention/", lambda route: polls.append(route), times=1)
    eventually(page, lambda: len(polls), 1)

    def reply_after_the_poll(route):
        signed_out = route.fetch(max_redirects=0)
        polls[0].continue_()
        polls[0].request.response()
        route.fulfill(response=signed_out)

    page.route("**/sign-out/", reply_after_the_poll)
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_label("Username")).to_be_visible()
    assert polls[0].request.response().status == 401
    found = faults(page)
    assert not found, "\n".join(found)


def test_comparing(page):
    page.goto("/patients/1/compare/")
    found = faults(page)
    page.locator("main form button").first.click()
    page.wait_for_load_state()
    await_jobs(page)
    page.goto("/patients/1/compare/")
    expect(page.locator("main table").first).to_be_visible()
    found += faults(page)
    assert not found, "\n".join(found)


def test_the_preview_of_an_upload(page, tmp_path):
    (file,) = SimulatedPatient(0.02, 0, channels=4, seed=9).write(tmp_path)
    page.goto("/patients/1/upload/")
    page.get_by_label("Choose files").set_input_files(file.path)
    expect(page.get_by_role("button", name="Discard")).to_be_visible()
    await_jobs(page)
    page.reload()
    found = faults(page)
    assert not found, "\n".join(found)


def test_the_viewer_with_its_panels_and_dialogs(page):
    page.goto("/recordings/1/")
    expect_start(page)
    found = faults(page)
    page.goto(f"/alarms/{api(page, 'alarms/')[0]['id']}/")
    expect_start(page)
    press(page, "w", "b")
    expect(page.get_by_text("Most similar seizures")).to_be_visible()
    found += faults(page)
    for key in "v?j7":
        press(page, key)
        expect(page.get_by_role("dialog")).to_be_visible()
        found += faults(page)
        press(page, "Escape")
    assert not found, "\n".join(found)


def test_labeling_and_adjudication(server, visit, page):
    found = []
    for rater, key in (("first", "s"), ("second", "n")):
        expert = visit(server, rater, PASSWORD)
        expert.goto("/labeling/1/label/")
        expect_start(expert)
        if rater == "first":
            found += faults(expert)
        press(expert, key)
        expect(expert.locator("#saved")).to_contain_text("Saved")
    page.goto("/labeling/1/adjudicate/")
    expect_start(page)
    found += faults(page)
    assert not found, "\n".join(found)
