"""The record of seizures in the browser: live alarms, two clinicians, and classifying."""

import re

import pytest
from playwright.sync_api import expect

from tests.product.audit import faults
from tests.product.browsing import PASSWORD, api, eventually, expect_start, press, tab_to
from tests.product.installation import Installation
from tests.product.test_ward import LEAD_S, SET_UP, Bedside

pytestmark = pytest.mark.browser
# Alarms of 20 s in the unread, quiet part of a second recording.
ALARMS = """
from seizureweb.modeling.models import Alarm
colleague = User.objects.create(username="doctor", role="clinician", password=password)
colleague.teams.add(team)
quiet = Patient.objects.create(code="quiet", simulated=True)
quiet.teams.add(team)
add_simulation(quiet, SimulatedPatient(hours=0.2, seizures=0, channels=4), 1, unannotated_files=1)
run_waiting()
for at_s in (100, 500, 600, 660):
    Alarm.objects.create(
        recording=quiet.recordings.get(), model=quiet.trained_models.get(), purpose="detection",
        onset_s=at_s, offset_s=at_s + 20, raised_s=at_s + 5, peak=0.9, live=True,
    )
"""


@pytest.fixture(scope="module")
def unit(tmp_path_factory):
    installation = Installation(tmp_path_factory.mktemp("record"))
    secret = installation.run("shell", "-c", SET_UP + ALARMS).split()[-1]
    with installation.serving() as server:
        yield server, secret, installation


@pytest.fixture
def people(unit, visit):
    return [visit(unit[0], name, PASSWORD) for name in ("nurse", "doctor")]


def ready(page):
    expect(page.get_by_role("button", name="Unsure")).to_be_enabled()


def opened(onset_s, *pages):
    (alarm,) = (a for a in api(pages[0], "alarms/") if a["onset_s"] == onset_s)
    for page in pages:
        page.goto(f"/alarms/{alarm['id']}/")
        ready(page)
    return alarm


def reloading(page, *keys):
    with page.expect_event("load"):  # the viewer's rewriting of the URL is a navigation too
        press(page, *keys)
    # An alarm's page takes no verdict until its EEG is drawn.
    expect(page.get_by_role("button", name="Unsure", disabled=True)).to_have_count(0)


def record(page, alarm):
    found = api(page, f"seizures/?recording={alarm['recording']}")
    near = (
        s for s in found if s["onset_s"] < alarm["offset_s"] and s["offset_s"] > alarm["onset_s"]
    )
    return [(s["onset_s"], s["duration_s"], s["state"]) for s in near]


def test_a_live_seizure_grows_and_its_end_is_offered(unit, people):
    page, bedside = people[0], Bedside(people[0], unit[1])
    bedside.send(LEAD_S + 20)

    def live():
        return [alarm for alarm in api(page, "alarms/") if alarm["going_on"]]

    eventually(page, lambda: len(live()), 1)
    alarm = opened(live()[0]["onset_s"], page)
    expect(page.get_by_text("If you confirm it now, the seizure grows")).to_be_visible()
    reloading(page, "c")
    expect(page.get_by_text("The seizure grows with the alarm")).to_be_visible()
    ((_, early_s, state),) = record(page, alarm)
    assert state == "going_on" and not faults(page)

    opened(alarm["onset_s"], people[1])
    reloading(people[1], "r")
    expect(page.get_by_role("alert")).to_contain_text(
        "doctor has meanwhile marked this alarm rejected. It is now disputed."
    )
    reloading(people[1], "u")
    page.reload()

    bedside.send(200)
    expect(page.get_by_text("It has ended.", exact=True)).to_be_visible()
    expect(page.get_by_text("Still going on.")).to_be_hidden()
    ((onset_s, length_s, state),) = record(page, alarm)
    assert state == "confirmed" and length_s > early_s + 10
    expect(page.locator("#verdicts .length")).to_have_text(page.locator("#length").inner_text())
    press(page, "g")
    expect_start(page, int(onset_s + length_s - 4.5))
    people[1].goto("/alarms/")
    expect(people[1].get_by_text("Confirmed before it ended")).to_be_visible()
    reloading(page, "c")
    people[1].reload()
    expect(people[1].get_by_text("Confirmed before it ended")).to_be_hidden()


GROW = """
from analysis import alarms
from seizureweb.live.scoring.alarming import keep
row = Alarm.objects.get(onset_s=100)
keep(row.recording, row.model, [alarms.Alarm(100, 100 + 328, 105, 0.9)])
"""


def test_an_early_rejection_does_not_cut_short_what_the_urgent_notice_confirms(unit, people):
    page = people[0]
    alarm = opened(100, page)
    reloading(page, "r")
    unit[2].run("shell", "-c", GROW)
    page.goto("/ward/")
    page.locator("#waiting [data-urgent]").get_by_role("link", name="Review").click()
    expect(page.get_by_text("It went on long after its verdict")).to_be_visible()
    ready(page)
    reloading(page, "c")
    assert [seizure[:2] for seizure in record(page, alarm)] == [(100, 328)]


def test_two_clinicians_are_told_that_their_edges_differ(people):
    first, second = people
    alarm = opened(500, first, second)
    press(first, "PageUp", "b", "PageDown", "PageDown", "PageDown", "PageDown", "e", "c")
    expect(first.get_by_role("alert")).to_contain_text("Is the selection of 40 s the seizure?")
    assert record(first, alarm) == []
    reloading(first, "5", "c")
    reloading(second, "b", "PageDown", "e", "5", "c")
    expect(second.locator("#verdicts")).to_contain_text("The edges differ.")
    expect(second.get_by_role("alert")).not_to_contain_text("You agree")
    first.goto("/alarms/")
    expect(first.get_by_text("doctor gave it 10 s from")).to_be_visible()
    assert record(first, alarm) == [(492, 40, "confirmed")]
    assert not faults(first) + faults(second)
    reloading(second, "s", "c")
    assert record(first, alarm) == [(502, 10, "confirmed")]


def test_a_dispute_is_told_to_both_and_no_repeated_key_settles_it(people):
    first, second = people
    alarm = opened(600, first)
    reloading(first, "c")
    opened(600, second)
    for page, key in ((second, "r"), (second, "r"), (first, "c")):
        opened(600, page)
        reloading(page, key)
        expect(page.locator("#verdicts")).to_contain_text("Disputed.")
        assert record(page, alarm) == [(600, 20, "disputed")]
    first.goto(f"/patients/{alarm['patient']}/")
    expect(first.get_by_text("A seizure is disputed")).to_be_visible()
    first.get_by_role("link", name="Reports").click()
    first.get_by_role("link", name="The whole stay").click()
    expect(first.get_by_text("In dispute: doctor rejected an alarm of 20 s")).to_be_visible()
    opened(600, second)
    reloading(second, "s", "r")
    assert record(first, alarm) == []


def test_a_seizure_is_classified_in_a_few_keys(people):
    page = people[0]
    alarm = opened(660, page)
    press(page, "k")
    expect(page.get_by_role("button", name="Confirm the seizure, and save")).to_be_visible()
    assert not faults(page)
    page.keyboard.type("fi")
    reloading(page, "Tab", "l", "Tab", "t", "Tab", "c", "Enter")
    opened(660, page)
    press(page, "b", "e", "Delete")
    expect(page.get_by_text("Nothing was removed. A verdict or label")).to_be_visible()
    page.goto(f"/patients/{alarm['patient']}/")
    row = page.locator("#seizures tbody tr").first
    expect(row).to_contain_text("Focal, impaired consciousness; left temporal onset; clinical")
    tab_to(page, row.get_by_role("button", name="Classify"))
    press(page, "Enter")
    page.get_by_label("Note").fill("<i>lip smacking</i>")
    reloading(page, "Enter")
    expect(row).to_contain_text(re.compile("left temporal.*<i>lip smacking</i>", re.S))
