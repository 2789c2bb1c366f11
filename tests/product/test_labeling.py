"""Two experts, an adjudicator, and a server that is killed between two rounds."""

import re

import pytest
from playwright.sync_api import expect

from tests.product.audit import faults
from tests.product.browsing import PASSWORD, api, simulated, staff

pytestmark = pytest.mark.browser
SET_UP = (
    staff(first="expert", second="expert", admin="admin")
    + simulated("sim", {"hours": 5, "seizures": 4, "channels": 4, "seed": 1}, file_hours=2.5)
    + "from labeling.campaigns import start\n"
)
# The second press comes as the next window is drawn, unless the machine is too slow to tell.
BOUNCE = """key => new Promise((resolve) => {
  const press = () => dispatchEvent(new KeyboardEvent("keydown", {key}));
  const began = performance.now();
  const again = () => resolve(performance.now() - began < 200 && press());
  document.querySelector(".viewer").addEventListener("opened", again, {once: true});
  press();
})"""


def ready(page):
    expect(page.get_by_role("button", name="Artifact")).to_be_enabled()


def press(page, key, saved):
    ready(page)
    page.keyboard.press(key)
    expect(page.locator("#saved")).to_contain_text(saved)


def test_two_raters_drag_skip_disagree_and_survive_a_kill(installation, visit):
    installation.run("shell", "-c", SET_UP)
    with installation.serving() as server:
        admin = visit(server, "admin", PASSWORD)
        admin.goto("/patients/1/models/")
        admin.get_by_role("link", name="New campaign").click()
        admin.get_by_label("Batch size").fill("2")
        admin.get_by_label("Raters").fill("2")
        admin.get_by_role("button", name="Save").click()
        admin.get_by_label("Budget").fill("77")
        admin.get_by_role("link", name="Label 2 windows").wait_for()  # with no reload
        expect(admin.locator(".js-plotly-plot")).to_have_count(2)
        expect(admin.get_by_label("Budget")).to_have_value("77")

        first = visit(server, "first", PASSWORD)
        first.get_by_role("link", name="Label 2 windows").click()
        ready(first)
        box = first.locator(".traces").bounding_box()
        first.mouse.move(box["x"] + 0.55 * box["width"], box["y"] + 200)
        first.mouse.down()
        first.mouse.move(box["x"] + 0.95 * box["width"], box["y"] + 200)
        first.mouse.up()
        first.keyboard.press("t")
        first.keyboard.type("sharp and unusual\n")
        press(first, "s", "Saved: seizure. The model had")
        press(first, "z", "taken back")
        expect(first.get_by_label("Note", exact=True)).to_have_value("sharp and unusual")
        press(first, "s", "Saved: seizure. The model had")
        press(first, "a", "Saved: artifact")
        expect(first.get_by_text("with other experts")).to_be_visible()
        one, _ = api(first, "windows/")
        assert one["labels"][0]["note"] == "sharp and unusual"
        assert 6 < one["labels"][0]["offset_s"] - one["labels"][0]["onset_s"] < 7

        second = visit(server, "second", PASSWORD)
        second.get_by_role("link", name="Label 2 windows").click()
        press(second, "k", "Skipped")
        press(second, "a", "first said artifact, second said artifact")
        press(second, "n", "first said seizure, second said no seizure")
        for page in (admin, first, second):
            page.close()
        server.process.kill()

    with installation.serving(SEIZUREWEB_JOB_STALE_S="4") as server:
        admin = visit(server, "admin", PASSWORD)
        admin.goto("/labeling/")
        admin.get_by_role("link", name="Label 2 windows").wait_for()
        admin.get_by_role("link", name="Adjudicate 1").click()
        expect(admin.get_by_text("sharp and unusual")).to_be_visible()
        second = visit(server, "second", PASSWORD, refused="windows/1/labels/")
        second.goto(admin.url)
        for page in (admin, second):
            ready(page)
        admin.keyboard.press("s")
        expect(admin.get_by_text("Fleiss' kappa")).to_be_visible()
        rater, _, ruling = api(admin, "windows/")[0]["labels"]
        assert (ruling["onset_s"], ruling["offset_s"]) == (rater["onset_s"], rater["offset_s"])
        second.keyboard.press("u")
        expect(second.locator("#failure")).to_contain_text("admin has ruled on this window")
        ready(second)
        second.keyboard.press("u")
        expect(second.get_by_text("second ruled on Window 1: Unsure")).to_be_visible()

        admin.get_by_role("link", name="Change it").click()
        ready(admin)
        admin.keyboard.press("n")
        expect(admin.get_by_text("admin, ruling: No seizure")).to_be_visible()
        assert not faults(admin)
        second.goto("/labeling/1/answers/?show=mine")
        second.get_by_role("link", name="Reopen your answer to Window 2").click()
        ready(second)
        second.keyboard.press("u")
        expect(second.get_by_role("cell", name="Disputed")).to_be_visible()

        admin.goto("/labeling/1/")
        expect(admin.locator(".js-plotly-plot")).to_have_count(2)
        title = "Held-out error against answers (simulated)"
        for kind, wanted in (("SVG", title), ("CSV", '"From round 1",0,')):
            with admin.expect_download() as download:
                admin.get_by_role("button", name=f"Download {title} as {kind}").click()
            text = download.value.path().read_text()
            assert wanted in text and "simulated" in text
        windows = api(admin, "windows/")
        assert [(w["round"], w["answer"]) for w in windows] == [
            (1, "background"),
            (1, ""),
            (2, ""),
            (2, ""),
        ]


def test_prediction_shows_the_following_hour_and_jumps_in_it(installation, visit):
    times = "dict(preictal_min=15, occurrence_min=15, postictal_min=5, margin_min=5)"
    longer = SET_UP.replace("'hours': 5", "'hours': 9").replace(
        "2.5,", "4.5,"
    )  # an hour a question
    installation.run("shell", "-c", f"{longer}start(patient, get_method('advisory-svm', {times}))")
    with installation.serving() as server:
        page = visit(server, "first", PASSWORD)
        with page.expect_response("**/following/"):
            page.get_by_role("link", name=re.compile("^Label ")).click()
        ready(page)
        viewer = page.locator(".viewer")
        start_s = int(viewer.get_attribute("data-start"))
        asked = api(page, "windows/")[0]
        expect(page.locator("select[name=page]")).to_have_value("20")
        assert (start_s, start_s + 20) == (asked["onset_s"], asked["offset_s"])
        page.wait_for_load_state("networkidle")
        page.keyboard.press(",")
        expect(viewer).not_to_have_attribute("data-start", str(start_s))
        before = viewer.get_attribute("data-start")
        page.locator(".following").click(position={"x": 100, "y": 50})
        expect(viewer).not_to_have_attribute("data-start", before)
        page.keyboard.press("Home")
        expect(viewer).to_have_attribute("data-start", str(start_s))
        assert not faults(page)
        page.keyboard.press("b")
        expect(page.locator("#question")).to_contain_text("begins 10 s after the window")
        press(page, "s", "Saved: seizure follows")
        assert api(page, "windows/")[0]["labels"][0]["seizure_s"] == start_s + 10
        press(page, "z", "taken back")
        expect(page.locator("#question")).to_contain_text("begins 10 s after the window")
        page.keyboard.press("Escape")
        press(page, "i", "Saved: none follows")
        labeled = api(page, "annotations/?kind=interictal")
        assert sum(row["offset_s"] - row["onset_s"] for row in labeled) > 600

        # Neither a double click nor a key that bounces answers a window that nobody has seen.
        ready(page)
        page.get_by_role("button", name="Artifact").click()
        ready(page)
        page.get_by_role("button", name="Artifact").dispatch_event("click", {"detail": 2})
        page.evaluate(BOUNCE, "u")
        expect(page.locator("#saved")).to_contain_text("Saved: unsure")
        ready(page)
        page.keyboard.press("t")
        page.keyboard.type("for this window alone\n")
        page.keyboard.press("k")
        expect(page.get_by_role("alert")).to_contain_text("saved only with an answer")
        press(page, "k", "Skipped")
        expect(page.get_by_label("Note", exact=True)).to_be_empty()
        said = [label["answer"] for row in api(page, "windows/") for label in row["labels"] or []]
        assert sorted(said) == ["artifact", "interictal", "unsure"]
