"""Judging a simulated patient's alarms, by keyboard alone. Each test takes some that still wait."""

import re

import pytest
from playwright.sync_api import expect

from tests.product import canvas
from tests.product.audit import faults
from tests.product.browsing import (
    PASSWORD,
    api,
    eventually,
    expect_in_url,
    expect_start,
    press,
    simulated,
    staff,
    tab_to,
)
from tests.product.installation import Installation

pytestmark = pytest.mark.browser
COURSE = {"hours": 1.5, "seizures": 14, "channels": 4, "seed": 1}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    installation = Installation(tmp_path_factory.mktemp("review"))
    people = staff(first="clinician", second="clinician")
    installation.run("shell", "-c", people + simulated("sim", COURSE, file_hours=0.75))
    installation.run("train", "--patient", "sim", "--method", "detect", "--activate")
    installation.run("score", "--patient", "sim")
    with installation.serving() as server:
        yield server


@pytest.fixture
def page(server, visit):
    page = visit(server, "first", PASSWORD)
    page.add_init_script(canvas.NOTE_TEXTS)
    return page


def waiting(page):
    return api(page, "alarms/?state=unreviewed")


def stored(page, alarm):
    return page.request.get(f"/api/v1/alarms/{alarm['id']}/").json()


def expect_alarm(page, alarm):
    expect(page).to_have_url(re.compile(f"/alarms/{alarm['id']}/(\\?|$)"))
    expect(page.get_by_role("button", name="Unsure")).to_be_enabled()


def open_alarm(page, alarm):
    page.goto(f"/alarms/{alarm['id']}/")
    expect_alarm(page, alarm)


def start_reviewing(page):
    page.wait_for_load_state()
    tab_to(page, page.get_by_role("link", name="Start reviewing"))
    press(page, "Enter")


def test_one_key_judges_and_advances(page):
    alarms = waiting(page)
    expect(page.get_by_role("img", name="most active channels")).to_have_count(len(alarms))
    preview = page.get_by_role("img", name="most active channels").first
    eventually(page, lambda: preview.evaluate("image => image.naturalWidth > 0"), True)
    start_reviewing(page)
    expect_alarm(page, alarms[0])
    press(page, "t")
    page.keyboard.type("chewing, not rhythmic\n")
    for key, following in zip("mucn", alarms[1:], strict=False):
        press(page, key)
        expect_alarm(page, following)
    expect(page.get_by_text(f"{len(alarms) - 3} waiting")).to_be_visible()
    judged = [stored(page, alarm) for alarm in alarms[:4]]
    assert [alarm["state"] for alarm in judged] == ["rejected", "unsure", "confirmed", "unreviewed"]
    (verdict,) = judged[0]["verdicts"]
    assert (verdict["reason"], verdict["note"]) == ("muscle", "chewing, not rhythmic")

    page.go_back()
    page.go_back()
    expect(page.get_by_text("Confirmed by first")).to_be_visible()


def test_a_seizure_is_confirmed_with_corrected_edges(page):
    alarm = waiting(page)[0]
    open_alarm(page, alarm)
    middle_s = round(alarm["onset_s"] - 3) + 5
    press(page, "b", "e", "5", "z")
    eventually(page, lambda: "Alarm" in canvas.texts(page), True)
    press(page, *["ArrowLeft"] * 4, "b", "PageDown", "PageDown", "e", "5", "Home")
    eventually(page, lambda: "Alarm, with your edges" in canvas.texts(page), True)
    press(page, "c")
    eventually(page, lambda: stored(page, alarm)["state"], "confirmed")
    (verdict,) = stored(page, alarm)["verdicts"]
    seizure = page.request.get(f"/api/v1/annotations/{verdict['annotation']}/").json()
    assert seizure["kind"] == "seizure"
    assert (seizure["onset_s"], seizure["offset_s"]) == (middle_s - 4, middle_s + 16)


def test_a_marked_seizure_takes_corrected_edges_or_goes_only_when_asked(page):
    alarm = [each for each in waiting(page) if each["at_known_seizure"]][-1]

    def marked():
        marks = api(page, f"annotations/?recording={alarm['recording']}&kind=seizure")
        near = [m for m in marks if m["onset_s"] < alarm["offset_s"] and m["source"] != "verdict"]
        return [(m["onset_s"], m["offset_s"]) for m in near if m["offset_s"] > alarm["onset_s"]]

    def overrule(button, expected):
        expect(page.get_by_role("button", name=button)).to_be_enabled()
        assert marked() == listed and not faults(page)
        press(page, "x")
        expect(page.locator("#contradicted")).to_be_hidden()
        assert marked() == expected
        press(page, "z")
        expect(page.locator("#contradicted")).to_be_visible()
        assert marked() == listed

    listed, middle_s = marked(), round(alarm["onset_s"] - 3) + 5
    open_alarm(page, alarm)
    press(page, "b", "PageDown", "e", "5", "c")
    overrule("Give it the corrected edges", [(middle_s, middle_s + 10)])
    press(page, "r")
    overrule("Remove the mark", [])

    press(page, "t")
    page.keyboard.type("ask a colleague\n")
    press(page, "n")
    expect(page.get_by_role("alert")).to_contain_text("A note is saved only with a verdict")
    press(page, "u")
    expect(page.locator("#previous")).to_contain_text("unsure")
    expect(page.get_by_role("button", name="Unsure")).to_be_enabled()
    assert not faults(page)
    press(page, "p")
    expect_alarm(page, alarm)
    expect(page.get_by_text("ask a colleague")).to_be_visible()


def test_filters_are_set_by_keyboard_and_go_along(page):
    length = page.get_by_label("Length")
    tab_to(page, length)
    for least_s in (10, 60):
        press(page, "ArrowDown")
        expect_in_url(page, length=least_s)
        page.wait_for_load_state()
        expect(length).to_be_focused()
    alarms = waiting(page)
    long = [alarm for alarm in alarms if alarm["offset_s"] - alarm["onset_s"] >= 60]
    assert 1 < len(long) < len(alarms)
    expect(page.locator("tbody tr")).to_have_count(len(long))
    start_reviewing(page)
    for alarm in [*long[:3], *([] if long[3:] else long[:1])]:
        expect_alarm(page, alarm)
        expect_in_url(page, length=60)
        press(page, "n")


def test_why_shows_channels_and_similar_events(page):
    *_, rejected, alarm = waiting(page)
    open_alarm(page, rejected)
    press(page, "h")
    expect(page.get_by_text("A seizure is still marked here")).to_be_visible()
    open_alarm(page, alarm)
    why = page.request.get(f"/api/v1/alarms/{alarm['id']}/why/").json()
    panel = page.get_by_role("complementary", name="Why this alarm")
    expect(panel).to_be_hidden()
    press(page, "w")
    expect(page.locator("#drivers")).to_contain_text(f"score: {why['channels'][0]['name']} ")
    assert any(text.startswith("●") for text in canvas.texts(page))
    assert why["seizures"] and why["rejected"]
    expect(panel.get_by_role("link")).to_have_count(len(why["seizures"] + why["rejected"]))
    tab_to(page, panel.get_by_role("link").first)
    with page.expect_popup() as opened:
        press(page, "Enter")
    expect_start(opened.value, round(why["seizures"][0]["onset_s"] - 3))


def test_two_clinicians_on_one_alarm_are_told_and_both_verdicts_kept(server, visit, page):
    alarm, colleague = waiting(page)[-1], visit(server, "second", PASSWORD)
    open_alarm(page, alarm)
    open_alarm(colleague, alarm)
    expect(colleague.get_by_text("first has this alarm open too")).to_be_visible()
    press(page, "c")
    eventually(page, lambda: stored(page, alarm)["state"], "confirmed")
    press(colleague, "l")
    told = colleague.get_by_role("alert")
    expect(told).to_contain_text("first has meanwhile marked this alarm confirmed")
    expect_alarm(colleague, alarm)
    assert stored(page, alarm)["state"] == "disputed"
    expect(page).not_to_have_url(re.compile(f"/alarms/{alarm['id']}/"))
    page.goto("/alarms/")
    expect(page.locator("tbody tr").first).to_contain_text("Clinicians disagree")

    press(colleague, "c")
    eventually(page, lambda: stored(page, alarm)["state"], "confirmed")
    said = [(each["author"], each["decision"]) for each in stored(page, alarm)["verdicts"]]
    assert said == [("first", "confirmed"), ("second", "rejected"), ("second", "confirmed")]
