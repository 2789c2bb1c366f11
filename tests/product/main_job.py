"""Upload, learn, alarm, review and label, in a browser, on real EEG."""

import re

from playwright.sync_api import expect

from tests.needs import DATA
from tests.product.browsing import PASSWORD, PATIENCE_S, api, eventually, expect_in_url

CHB01 = DATA / "chbmit" / "chb01"
UNLISTED = {"chb01_21_at00317s.edf": (10, 103), "chb01_26_at01852s.edf": (10, 111)}
JOBS_MS = 5000 * PATIENCE_S  # for six in a row, which compile their kernels on a new machine


def do_the_main_job(installation, visit):
    rows = (CHB01 / "seizures.csv").read_text().splitlines()
    partial = installation.folder / "seizures.csv"
    partial.write_text("\n".join(row for row in rows if row.split(",")[0] not in UNLISTED))
    with installation.serving() as server:
        admin = visit(server, "admin")
        set_up_the_unit(admin)
        upload_and_learn(admin, [*sorted(CHB01.glob("*.edf")), partial])
        read_the_patients_page(admin)
        names = {row["id"]: row["name"] for row in api(admin, "recordings/")}
        review(visit(server, "clinician", PASSWORD), names)
        label(visit(server, "expert", PASSWORD), names)
        assert not api(admin, "jobs/?state=failed")


def set_up_the_unit(page):
    page.get_by_role("link", name="People").click()
    page.get_by_role("link", name="New care team").click()
    page.get_by_label("Name").fill("Ward 3")
    page.get_by_role("button", name="Save").click()
    for role in ("clinician", "expert"):
        page.get_by_role("link", name="New user").click()
        page.get_by_label("Username").fill(role)
        page.get_by_label("Role").select_option(role)
        page.get_by_label("Ward 3").check()
        page.get_by_label("Password").fill(PASSWORD)
        page.get_by_role("button", name="Save").dblclick(delay=30)
        expect(page.get_by_text(f"{role} was saved")).to_be_visible()
    page.get_by_role("link", name="Patients").click()
    page.get_by_role("link", name="New patient").click()
    page.get_by_label("Code").fill("chb01")
    page.get_by_label("Ward 3").check()


def upload_and_learn(page, files):
    held = []  # the files are chosen before the page's script has arrived
    page.route("**/upload_page.js", lambda route: held.append(route), times=1)
    page.get_by_role("button", name="Save").click()
    page.get_by_label("Choose files").set_input_files(files)
    eventually(page, lambda: len(held), 1)
    held[0].continue_()
    expect(page.get_by_text("Not reviewed")).to_have_count(2)
    page.get_by_role("button", name="Import").click()
    expect(page.locator("#jobs progress").first).to_be_visible()
    page.goto("/patients/1/jobs/")
    expect(page.get_by_text("Round 1: Model 2 asks about")).to_be_visible(timeout=JOBS_MS)
    expect(page.locator("#job-list[hx-get]")).to_have_count(0)
    for job in ("Extract features", "Train and validate", "Score and raise alarms"):
        expect(page.get_by_role("row", name=re.compile(f"^{job} Done"))).to_be_visible()


def read_the_patients_page(page):
    points = """plots => plots.map(plot => Object.fromEntries(
        plot.data.map(trace => [trace.name, trace.x.filter(x => x !== null).length])))"""
    page.goto("/patients/1/?period=stay")
    expect(page.locator("#timeline")).to_have_attribute("aria-busy", "false")
    (timeline,) = page.locator("#timeline").evaluate_all(points)
    page.get_by_role("link", name="Models", exact=True).click()
    expect(page.locator(".figures")).to_contain_text("Caught 5 of 5 seizures")
    expect(page.locator(".figures")).to_contain_text("too short to give a false alarm rate")
    expect(page.locator("#plots .js-plotly-plot")).to_have_count(2)
    scores, general = page.locator("#plots .js-plotly-plot").evaluate_all(points)
    assert (timeline["Unread"], timeline["Seizures"]) == (5 * 11, 5)
    assert timeline["Waiting"] == scores["Alarm"] >= 7
    assert scores["Score"] > 800 and general["Score"] > 800


def review(page, names):
    first, second, *_ = listed = api(page, "alarms/?state=unreviewed")
    assert {names[first["recording"]], names[second["recording"]]} == set(UNLISTED)
    page.get_by_role("link", name="Start reviewing").click()
    viewer, start = page.locator(".viewer"), round(first["onset_s"] - 3)
    expect(viewer).to_have_attribute("data-start", str(start))
    picture = page.locator(".traces").screenshot()
    page.keyboard.press("PageDown")
    expect(viewer).to_have_attribute("data-start", str(start + 10))
    assert page.locator(".traces").screenshot() != picture
    expect_in_url(page, at=start + 10)
    page.reload()
    expect(viewer).to_have_attribute("data-start", str(start + 10))

    page.keyboard.press("c")
    expect(viewer).to_have_attribute("data-recording", str(second["recording"]))
    page.keyboard.press("u")
    expect(page).not_to_have_url(re.compile(f"/alarms/{second['id']}/"))
    expect(viewer).to_have_attribute("data-start", re.compile(r"\d"))
    page.keyboard.press("r")
    expect(page.get_by_text(f"{len(listed) - 3} waiting")).to_be_visible()

    (seizure,) = api(page, f"annotations/?recording={first['recording']}&kind=seizure")
    onset, offset = UNLISTED[names[first["recording"]]]
    assert seizure["source"] == "verdict"
    assert seizure["onset_s"] < offset and seizure["offset_s"] > onset
    assert len(api(page, "alarms/?state=rejected")) == 1


def label(page, names):
    batch = api(page, "windows/?state=open")
    assert {names[window["recording"]] for window in batch} <= set(UNLISTED)
    # The first save meets a dropped connection, and must say so and go through afterwards.
    page.route("**/labels/", lambda route: route.abort("connectionaborted"))
    page.get_by_role("link", name=re.compile("^Label ")).click()
    expected = []
    for number, window in enumerate(batch):
        start_s = round(window["onset_s"] - 3)
        expect(page.locator(".viewer")).to_have_attribute(
            "data-recording", str(window["recording"])
        )
        expect(page.get_by_role("button", name="Artifact")).to_be_enabled()
        assert 0 <= start_s - int(page.locator(".viewer").get_attribute("data-start")) <= 7
        onset, offset = UNLISTED[names[window["recording"]]]
        expected.append("seizure" if onset <= window["onset_s"] < offset else "background")
        page.keyboard.press("s" if expected[-1] == "seizure" else "n")
        if number == 0:
            expect(page.locator("#failure")).to_contain_text("not saved yet")
            page.unroute("**/labels/")
    expect(page.locator("#position")).to_contain_text("Round 2")
    expect(page.locator("#failure")).to_be_hidden()
    asked = [window for window in api(page, "windows/?round=1") if window["state"] != "withdrawn"]
    assert [window["answer"] for window in asked] == expected
    assert [model["active"] for model in api(page, "models/")] == [False, True, False]

    expect(page.get_by_role("button", name="Artifact")).to_be_enabled()
    page.keyboard.press("z")
    expect(page.locator("#saved")).to_have_text("The last label was taken back")
    assert api(page, "windows/?round=1")[-1]["state"] == "open"
