"""The morning review of a stay of real EEG, whose seizure crosses from one file into the next."""

import re
import shutil
from datetime import timedelta

import numpy as np
import pytest
from playwright.sync_api import expect

from analysis.io import open_recording
from analysis.simulation.bedside import Heart
from tests.needs import DATA
from tests.product import canvas
from tests.product.audit import faults, fits
from tests.product.browsing import (
    PASSWORD,
    api,
    eventually,
    expect_in_url,
    expect_start,
    press,
    staff,
    tab_to,
)
from tests.product.installation import Installation
from tests.web.helpers import START, edf

pytestmark = [pytest.mark.browser, pytest.mark.realdata]
CHB01 = DATA / "chbmit" / "chb01"
CUT_S, END_S, LATER_S, LATER_LENGTH_S = 60, 120, 3600, 40  # the seizure lasts from 10 to 111 s
PHONE = {"width": 360, "height": 740}
SCORE = "from seizureweb.jobs.running import run_waiting; run_waiting()"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """The ECG and EMG are simulated, and so is the calm file an hour later."""
    installation = Installation(folder := tmp_path_factory.mktemp("stay"))
    eeg = open_recording(CHB01 / "chb01_26_at01852s.edf")
    channels, rng = eeg.eeg_channels[:18], np.random.default_rng(0)
    real = eeg.source.read([channel.id for channel in channels], 0, 256 * END_S)
    files = {
        0: (real[:, : 256 * CUT_S], [(30, "Patient button")]),
        CUT_S: (real[:, 256 * CUT_S :], [(55, "Lorazepam 2 mg")]),
        LATER_S: (rng.normal(0, 10, (18, 256 * LATER_LENGTH_S)), [(20, "Patient button")]),
    }
    for at_s, (signals, marks) in files.items():
        length_s = signals.shape[1] // 256
        others = [Heart(length_s, [], 0).render(0, length_s), rng.normal(0, 9, 256 * length_s)]
        labels, start = [*(c.label for c in channels), "ECG", "EMG"], START + timedelta(0, at_s)
        content = edf(length_s, labels, start=start, signals=[*signals, *others], events=marks)
        (folder / f"{at_s}.edf").write_bytes(content)
    installation.run("shell", "-c", staff(reader="clinician", colleague="clinician", boss="admin"))
    installation.run("ingest", *folder.glob("*.edf"), "--patient", "bed-4", "--team", "Ward")
    installation.run("shell", "-c", SCORE)
    return installation


@pytest.fixture
def server(stored, installation):
    shutil.copytree(stored.data_dir, installation.data_dir)
    with installation.serving() as server:
        yield server


@pytest.fixture
def page(server, visit):
    page = visit(server, "reader", PASSWORD)
    page.add_init_script(canvas.NOTE_TEXTS)
    return page


def follow(page, name, role="link"):
    tab_to(page, page.get_by_role(role, name=name, exact=isinstance(name, str)).first)
    with page.expect_event("load"):
        press(page, "Enter")


def write(page, label, text):
    tab_to(page, page.get_by_label(label, exact=True))
    page.keyboard.type(text)


def toast(page):
    return expect(page.locator(".toast"))


def reviewed(page):
    """From the stay's first sample."""
    marks = page.request.get("/api/v1/recordings/1/stay/marks/").json()["annotations"]
    return [(mark["onset"], mark["offset"]) for mark in marks if mark["kind"] == "reviewed"]


def open_eeg(page, query="at=0"):
    page.goto(f"/recordings/1/?{query}")
    expect_start(page)
    expect(page.locator(".viewer")).to_have_attribute("data-trends", "ready")


def test_from_the_list_of_patients_to_a_signed_report_by_keyboard(page, server, visit):
    follow(page, "Patients")
    expect(page.locator("[data-label='Alarms waiting']")).to_have_text("2")
    follow(page, "bed-4")
    expect(page.locator("#waiting")).to_contain_text("1 of them a button press")
    follow(page, "Review 2 alarms")
    follow(page, "Start reviewing")

    expect(page.get_by_role("button", name="Unsure")).to_be_enabled()
    press(page, "j")
    page.keyboard.type("10:00:05\n")
    expect_start(page, 5)
    press(page, "b", *["PageDown"] * 5)
    expect_start(page, 55)
    assert "Not recorded" not in canvas.texts(page) and canvas.names(page)[-1] == "ECG"
    press(page, *["PageDown"] * 5, "ArrowRight", "e", "5", "k")
    expect(page.get_by_role("dialog")).to_be_visible()
    page.keyboard.type("F\n")

    expect(page.locator("#subject")).to_contain_text("Button press, no alarm")
    expect(page.get_by_role("button", name="Unsure")).to_be_enabled()
    expect_start(page, 17)
    press(page, "r")
    expect(page.locator("#count")).to_have_text("0 waiting")
    (seizure,) = api(page, "seizures/")
    assert [(p["onset_s"], p["offset_s"]) for p in seizure["parts"]] == [(10, 60), (0, 51)]

    follow(page, "Patients")
    follow(page, "bed-4")
    follow(page, "Read on")
    expect_start(page, 0)
    press(page, "b", "ArrowDown", "6")
    toast(page).to_contain_text("spike, left temporal")
    press(page, "d")
    tab_to(page, page.get_by_label("Speed of paging"))
    press(page, "End", "Escape", "Shift+Space")
    toast(page).to_contain_text("This is the end of the EEG. Marked as reviewed: 2 min 40 s")
    press(page, "0")
    toast(page).to_have_text("All of the EEG is marked as reviewed.")

    follow(page, "bed-4")
    expect(page.locator(".tiles .figure")).to_have_text(["1", "0", "None"])
    tab_to(page, page.get_by_text("Write a note"))
    press(page, "Enter")
    expect(page.locator("#handover textarea")).to_be_focused()
    page.keyboard.type("One seizure. Lorazepam given.")
    follow(page, "Save the note", "button")
    follow(page, "Reports")
    follow(page, "Mon 6 May")
    expect(page.locator(".draft")).to_have_text("Draft")
    expect(page.get_by_label("Summary")).to_have_value(
        re.compile(
            r"all of it was read.*1 min 41 s\. Focal: 1.*no seizure on EEG: 1.*left temporal: 1"
        )
    )
    write(page, "Indication", "Nocturnal events.")
    write(page, "Impression", "One focal seizure.")
    found = faults(page)
    tab_to(page, page.get_by_label("I have read this report"))
    press(page, "Space")
    follow(page, "Sign", "button")
    expect(page.locator(".signature")).to_contain_text("Signed by reader on")
    expect(page.locator("#signed")).to_contain_text("Lorazepam 2 mg")
    eventually(page, lambda: page.locator("figure img").evaluate("img => img.naturalWidth"), 900)

    colleague = visit(server, "colleague", PASSWORD)
    colleague.goto("/patients/1/")
    expect(colleague.locator("#handover")).to_contain_text("One seizure. Lorazepam given.")
    open_eeg(colleague)
    press(colleague, "7", "Tab")
    colleague.keyboard.type("Levetiracetam 1 g\n")
    toast(colleague).to_contain_text("Saved: medication")
    page.reload()
    expect(page.locator("#changed")).to_contain_text("New: Medication on 6 May 2024 at 10:00:05")
    found += faults(page)
    write(page, "New addendum", "Loaded at onset.")
    follow(page, "Sign the addendum", "button")
    expect(page.locator(".signature")).to_have_count(2)
    expect(page.locator("#changed")).to_have_count(0)
    page.emulate_media(media="print")
    for hidden in ("navigation", "button", "textbox"):
        expect(page.get_by_role(hidden)).to_have_count(0)
    assert not found, "\n".join(found)


def test_automatic_paging_marks_only_what_it_showed(page):
    open_eeg(page, "at=0&speed=10")
    press(page, "Space")
    toast(page).to_contain_text("This is the end of the EEG")
    assert reviewed(page) == []

    press(page, "Home", "Shift+Space")
    toast(page).to_contain_text("Stopped at an alarm that waits")
    stopped_s = int(page.locator(".viewer").get_attribute("data-start"))
    eventually(page, lambda: reviewed(page), [(0, stopped_s)])
    press(page, "z")
    eventually(page, lambda: reviewed(page), [])

    page.route("**/signal/?start_s=80&*", lambda route: route.abort("connectionaborted"))
    open_eeg(page, "at=40&speed=10")
    press(page, "Shift+Space")
    toast(page).to_contain_text("Stopped at an alarm that waits")  # it began on an earlier page
    press(page, "Space")
    toast(page).to_contain_text("could not be loaded. Marked as reviewed: 40 s")
    assert reviewed(page) == [(40, 60), (60, 80)]

    open_eeg(page, "at=90&speed=10&trend=all")
    press(page, "Shift+Space")
    toast(page).to_contain_text("Some channels are out of sight")
    assert len(reviewed(page)) == 2


def test_z_takes_back_the_run_that_it_stops_and_no_earlier_edit(page):
    for alarm in api(page, "alarms/?state=unreviewed"):
        page.goto(f"/alarms/{alarm['id']}/")
        expect(page.get_by_role("button", name="Unsure")).to_be_enabled()
        with page.expect_event("load"):
            press(page, "u")
    open_eeg(page, "at=0&speed=1")
    press(page, "b", "1")
    toast(page).to_contain_text("Saved: seizure")
    press(page, "Shift+Space", "z", "Shift+Space")
    expect_start(page, 20)
    press(page, "z")
    toast(page).to_have_text("Undone.")
    assert (reviewed(page), len(api(page, "seizures/"))) == ([], 1)

    press(page, "v")
    page.get_by_role("dialog").locator("ol").get_by_role("checkbox").first.uncheck()
    press(page, "Escape")
    expect(page.get_by_role("button", name="1 hidden")).to_be_visible()
    press(page, "Shift+Space")
    toast(page).to_contain_text("Hidden channels: 1.")
    assert reviewed(page) == []


def test_going_about_the_stay_and_marking_across_files(page):
    open_eeg(page, "at=110")
    press(page, "PageDown")
    expect_start(page, LATER_S)
    toast(page).to_contain_text("Skipped 58 min")
    expect(page.locator("#details")).to_have_attribute("href", re.compile("/[23]/details/"))
    press(page, "PageUp")
    expect_start(page, 110)
    press(page, "/")
    page.keyboard.type("button\n")
    expect_start(page, LATER_S + 17)
    page.locator(".event-list button", has_text="10:00:30").click()
    expect_start(page, 27)
    press(page, "j")
    page.keyboard.type("10:50\n")
    toast(page).to_contain_text("Nothing was recorded at Mon 6 May, 10:50:00")

    open_eeg(page, "at=50")
    press(page, "b", "PageDown", "e", "1")
    expect(page.locator(".event-list")).to_contain_text("Seizure 10 s")
    press(page, "ArrowLeft", "ArrowLeft", "b", "Delete")
    eventually(page, lambda: api(page, "seizures/"), [])
    press(page, "z")
    eventually(page, lambda: [len(s["parts"]) for s in api(page, "seizures/")], [2])

    open_eeg(page, "at=110")
    press(page, "b", "PageDown", "e", "1")
    toast(page).to_contain_text("Saved: 2 seizures, since the EEG between them is missing")


def test_other_signals_and_trends_are_the_readers_to_choose(page):
    open_eeg(page)
    press(page, "v")
    page.get_by_label("Show EMG").check()
    page.get_by_label("Gain of ECG").select_option("1 mV/mm")
    press(page, "Escape", "q", "9")
    expect_in_url(page, trend="all")
    lanes = "Spectrum L|Spectrum R|aEEG L|aEEG R|Asymmetry|Rhythmicity|Heart rate|Score|Burden"
    eventually(page, lambda: set(lanes.split("|")) - set(canvas.texts(page, ".strip")), set())
    assert {"10:30", "24 Hz"} <= set(canvas.texts(page, ".strip"))
    box = page.locator(".strip-handle").bounding_box()
    page.mouse.move(box["x"] + 300, box["y"] + 2)
    page.mouse.down()
    page.mouse.move(box["x"] + 300, page.locator(".strip").bounding_box()["y"] + 120)
    page.mouse.up()
    stored = "/api/v1/users/me/viewer/"
    eventually(page, lambda: page.request.get(stored).json().get("trendHeights"), {"all": 120})

    open_eeg(page, "montage=average")
    assert page.locator(".strip").bounding_box()["height"] == 120
    assert canvas.names(page)[-2:] == ["ECG", "EMG"] and "1 mV/mm" in canvas.texts(page)


def test_the_timeline_opens_the_eeg_and_chooses_a_period(page):
    def timeline_at(share):
        page.goto("/patients/1/?from=2024-05-06T10:00&to=2024-05-06T10:02")
        expect(page.locator("#timeline")).to_have_attribute("aria-busy", "false")
        lane = page.locator("#timeline .nsewdrag").first.bounding_box()
        assert page.locator("#timeline").bounding_box()["y"] + 260 < 768
        return lane["x"] + share * lane["width"], lane["y"] + 5, lane["width"]

    page.mouse.click(*timeline_at(0.75)[:2])
    expect_start(page, 90 - CUT_S - 3)
    x, y, width = timeline_at(0.25)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + width / 2, y, steps=5)
    page.mouse.up()
    expect(page).to_have_url(
        re.compile(r"from=2024-05-06T10:00:(29|30)Z&to=2024-05-06T10:01:3[01]Z")
    )
    expect(page.locator("#unread")).to_contain_text(re.compile("6[012] s"))


CUT_OFF = """() => [...document.querySelectorAll("main *")].filter((each) => {
  const { overflowX } = getComputedStyle(each);
  const hides = overflowX !== "visible" && each.scrollWidth > each.clientWidth + 1;
  return each.offsetParent && (hides || each.getBoundingClientRect().right > innerWidth + 1);
}).map((each) => each.outerHTML.slice(0, 80))"""


def test_pages_fit_a_phone_and_no_status_line_is_cut_off(server, visit):
    page = visit(server, "boss", PASSWORD)
    page.set_viewport_size(PHONE)
    tabs = ("", "events/", "course/", "reports/", "models/", "recordings/", "jobs/", "report/")
    for path in ("/ward/", "/alarms/", "/patients/", *(f"/patients/1/{tab}" for tab in tabs)):
        page.goto(path)
        expect(page.locator("[aria-busy=true]")).to_have_count(0)
        assert fits(page), path

    page.set_viewport_size({"width": 1024, "height": 768})
    page.goto(f"/alarms/{api(page, 'alarms/?state=unreviewed')[1]['id']}/")
    expect(page.get_by_role("button", name="Unsure")).to_be_enabled()
    press(page, "u")
    expect(page.locator("#previous")).to_be_visible()
    expect(page.locator("#drivers")).to_contain_text("Drove the score")
    assert page.evaluate(CUT_OFF) == []
    open_eeg(page)
    assert page.evaluate(CUT_OFF) == []
