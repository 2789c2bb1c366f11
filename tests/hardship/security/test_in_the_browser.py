"""A session that ends under someone's hands, the wall screen, markup, and the script policy."""

import sqlite3
import time
from contextlib import closing

import pytest
from django.contrib.sessions.backends.db import SessionStore
from playwright.sync_api import expect

from seizureweb.accounts.idle import ACTIVE_AT
from tests.product import canvas
from tests.product.audit import faults
from tests.product.browsing import PASSWORD, api, await_jobs, eventually, expect_start, press, staff
from tests.product.conftest import browser, visit  # noqa: F401
from tests.product.installation import Installation

pytestmark = pytest.mark.browser
MARKUP = "<i>x<br>%{y}&lt;"
SET_UP = f"""{staff(admin="admin", nurse="clinician", expert="expert")}
from dataclasses import asdict
from analysis.charts import Chart, Series
from analysis.methods import get_method
from analysis.simulation import SimulatedPatient
from seizureweb.jobs.running import run_waiting
from seizureweb.live.devices import issue
from seizureweb.modeling.actions import queue_training
from seizureweb.recordings.corrections import correct
from seizureweb.recordings.viewer.reading import mark
from seizureweb.recordings.importing.simulated import add_simulation
text, admin = {MARKUP!r}, User.objects.get(username="admin")
patient = Patient.objects.create(code="sim", simulated=True)
patient.teams.add(team)
add_simulation(patient, SimulatedPatient(1, 6, channels=4, seed=1), 0.5, unannotated_files=1)
for recording in patient.recordings.all():
    correct(recording, admin, channels=[dict(id=0, name=text)])
    mark(recording, admin, kind="note", onset_s=1, offset_s=2, channels=[], note=text)
patient.recordings.update(name=text)
queue_training(patient, get_method("detect"), admin)
run_waiting()
issue(patient, text)
Notice.objects.create(alarm=Alarm.objects.last(), kind="prolonged")
series = [Series(text, [text], [1]), Series("B", [text], [2])]
charts = [
    Chart("bar", text, text, text, series),
    Chart("heatmap", text, rows=[text], columns=[text], cells=[[1]], value_label=text),
    Chart("head", text, series=[Series(text, ["C3", text], [1, 2])], value_label=text),
    Chart("table", text, columns=[text], cells=[[text]]),
]
patient.studies.create(
    study="anova", title="A", method="detect", settings=dict(), charts=list(map(asdict, charts))
)
"""


@pytest.fixture(scope="module")
def installation(tmp_path_factory):
    installation = Installation(tmp_path_factory.mktemp("sessions"))
    installation.run("shell", "-c", SET_UP)
    return installation


@pytest.fixture(scope="module")
def server(installation):
    with installation.serving() as server:
        yield server


@pytest.fixture
def open_as(server, visit):  # noqa: F811
    return lambda username: visit(server, username, PASSWORD, refused="/api/v1/")


@pytest.fixture
def leave_idle(installation, settings):
    """Turns a session's last activity back, so that no test waits for the clock."""
    settings.SECRET_KEY = (installation.data_dir / "secret-key").read_text()

    def turn_back(page, seconds=3600):
        page.wait_for_timeout(0)
        (key,) = (c["value"] for c in page.context.cookies() if c["name"] == "sessionid")
        file, store = installation.data_dir / "seizureweb.sqlite3", SessionStore()
        with closing(sqlite3.connect(file, timeout=60)) as database, database:
            database.execute("BEGIN IMMEDIATE")
            read = "SELECT session_data FROM django_session WHERE session_key = ?"
            data = store.decode(database.execute(read, [key]).fetchone()[0])
            data[ACTIVE_AT] = time.time() - seconds
            write = "UPDATE django_session SET session_data = ? WHERE session_key = ?"
            database.execute(write, [store.encode(data), key])

    return turn_back


def sign_in_again(page, password=PASSWORD):
    page.get_by_role("dialog").get_by_label("Password").fill(password)
    press(page, "Enter")


def open_alarm(page):
    alarm = api(page, "alarms/?state=unreviewed")[0]["id"]
    page.goto(f"/alarms/{alarm}/")
    expect(page.get_by_role("button", name="Unsure")).to_be_enabled()
    return alarm


def test_a_verdict_after_the_end_is_shown_as_unsaved_and_saved_by_its_author_alone(
    open_as, leave_idle
):
    page, admin = open_as("nurse"), open_as("admin")
    # The alarm's other requests must not find the session ended before the verdict does.
    page.route("**/api/v1/session/", lambda route: route.abort("connectionaborted"))
    alarm = open_alarm(page)
    held = []
    page.route("**/verdicts/", lambda route: held.append(route), times=1)
    press(page, "u")
    eventually(page, lambda: len(held), 1)
    leave_idle(page)
    held[0].continue_()
    page.unroute("**/api/v1/session/")
    expect(page.get_by_role("dialog")).to_contain_text("not saved yet", use_inner_text=True)
    press(page, "Escape", "Escape")
    expect(page.get_by_role("dialog")).to_be_visible()
    expect(page.locator(".traces")).to_be_hidden()
    assert not faults(page)

    def authors():
        verdicts = admin.request.get(f"/api/v1/alarms/{alarm}/").json()["verdicts"]
        return [verdict["author"] for verdict in verdicts]

    page.context.add_cookies(open_as("admin").context.cookies())
    with page.expect_response("**/verdicts/"), page.expect_request("**/verdicts/") as retried:
        pass
    assert retried.value.response().status == 401 and authors() == []
    sign_in_again(page, "guess")
    expect(page.get_by_text("That password is wrong")).to_be_visible()
    sign_in_again(page)
    eventually(admin, authors, ["nurse"])


def test_a_label_after_the_end_is_saved_on_signing_in(open_as, leave_idle):
    page, held = open_as("expert"), []
    page.route("**/labels/", lambda route: held.append(route), times=1)
    page.goto("/labeling/1/label/")
    expect(page.get_by_role("button", name="Artifact")).to_be_enabled()
    press(page, "a")
    eventually(page, lambda: len(held), 1)
    leave_idle(page)
    held[0].continue_()
    expect(page.get_by_role("dialog")).to_contain_text("not saved yet", use_inner_text=True)
    sign_in_again(page)
    expect(page.locator("#saved")).to_contain_text("Saved: artifact")
    expect(page.get_by_role("dialog")).to_have_count(0)


def test_typing_is_activity_and_an_untouched_form_is_covered_and_then_kept(open_as, leave_idle):
    page = open_as("admin")
    page.clock.install()
    page.goto("/teams/new/")
    leave_idle(page, 1000)
    page.get_by_label("Name", exact=False).first.press_sequentially("Night shift")
    with page.expect_response("**/session/") as report:
        page.clock.fast_forward("00:31")
    assert report.value.json()["idle_in_s"] > 1500

    page.clock.fast_forward("29:30")
    leave_idle(page)
    page.clock.fast_forward("30:00")
    expect(page.get_by_role("heading", name="You are signed out")).to_be_visible()
    expect(page.locator("[data-unsaved]")).to_be_hidden()
    sign_in_again(page)
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("Night shift was saved")).to_be_visible()


def test_a_wall_screen_locks_but_goes_on_and_says_so_when_it_cannot(open_as, leave_idle):
    page = open_as("nurse")
    page.goto("/ward/")
    expect(page.locator(".bed")).to_contain_text(MARKUP)
    leave_idle(page)
    page.reload()
    expect(page.locator("#idle")).to_contain_text("Alarms still show and sound")
    expect(page.locator(".bed")).to_have_attribute("data-fault", "never_started")
    assert not faults(page)
    page.get_by_role("button", name="Acknowledge").click()
    sign_in_again(page)
    expect(page.locator("#idle")).to_be_hidden()
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.get_by_text("Acknowledged by nurse")).to_be_visible()

    page.context.clear_cookies()
    expect(page.locator("#lost")).to_contain_text("No alarm can be shown here. You are signed out")
    expect(page.locator("#lost")).to_be_visible()
    sign_in_again(page)
    expect(page.locator("#lost")).to_be_hidden()


def test_markup_stays_text_in_plots_hover_labels_and_the_viewer(open_as):
    page = open_as("admin")
    await_jobs(page)
    page.add_init_script(canvas.NOTE_TEXTS)
    as_plotted = MARKUP.replace("%{", "%\u200b{")
    page.goto("/studies/1/")
    expect(page.locator(".js-plotly-plot")).to_have_count(3)
    for part in (".legendtext", ".xtick", ".ytick", ".xtitle", ".ytitle", ".cbtitle"):
        expect(page.locator(part).filter(has_text="x").first).to_have_text(as_plotted)
    expect(page.get_by_role("cell")).to_have_text(MARKUP)

    page.goto("/patients/1/")
    timeline = page.locator("#timeline")
    expect(timeline).to_have_attribute("aria-busy", "false")
    timeline.evaluate("""plot => {
      const curveNumber = plot.data.findIndex(({ name }) => name === "Note");
      Plotly.Fx.hover(plot, [{ curveNumber, pointNumber: 0 }], "xy6");
    }""")
    expect(timeline.locator(".hovertext")).to_contain_text(as_plotted)

    page.goto("/recordings/1/?at=0&montage=recorded")
    expect_start(page)
    assert f"Note: {MARKUP}" in canvas.texts(page)
    expect(page.locator(".event-list")).to_contain_text(MARKUP)
    press(page, "v")
    expect(page.get_by_role("dialog")).to_contain_text(MARKUP, ignore_case=True)
    for path in (
        "/patients/1/report/",
        "/recordings/1/details/",
        "/models/1/",
        "/models/2/",
        "/devices/",
    ):
        page.goto(path)
        expect(page.locator("i")).to_have_count(0)


def test_a_script_that_got_into_a_page_would_not_run(server, browser):  # noqa: F811
    page = browser.new_page()
    page.goto(server.url)
    blocked = page.evaluate("""() => new Promise((resolve) => {
      addEventListener("securitypolicyviolation", (event) => resolve(event.blockedURI));
      const script = Object.assign(document.createElement("script"), { text: "window.ran = 1" });
      document.body.append(script);
      if (window.ran) resolve("nothing");
    })""")
    assert blocked == "inline"
    page.close()


def test_the_account_pages_are_accessible(open_as):
    page, found = open_as("admin"), []
    for path in ("/password/forgotten/", "/password/MQ/spent/", "/account/"):
        page.goto(path)
        found += faults(page)
    page.get_by_label("What it is for").fill("Nightly export")
    page.get_by_label("Your password").fill(PASSWORD)
    press(page, "Enter")
    expect(page.locator("#secret")).to_be_visible()
    assert not found + faults(page)
