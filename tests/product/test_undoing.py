"""An admin puts mistakes right, in a browser, on real EEG."""

import pytest
from playwright.sync_api import expect

from tests.needs import DATA
from tests.product.browsing import PASSWORD, api, await_jobs, eventually, expect_start, press, staff
from tests.product.canvas import NOTE_TEXTS, texts

pytestmark = [pytest.mark.browser, pytest.mark.realdata]
CHB01, CHB03 = (DATA / "chbmit" / name for name in ("chb01", "chb03"))


def spans(page, kind):
    return [(row["onset_s"], row["offset_s"]) for row in api(page, f"annotations/?kind={kind}")]


def test_a_start_a_zone_and_reviewed_time_are_corrected(installation, visit):
    content = (CHB01 / "chb01_03_at02986s.edf").read_bytes()
    undated = content[:168] + b"01.01.0000.00.00" + content[184:]
    (installation.folder / "a.edf").write_bytes(undated)
    (installation.folder / "l.csv").write_text("file,onset,offset\na.edf,14:33:00,14:33:40\n")
    installation.run("ingest", "a.edf", "l.csv", "--patient", "chb01", "--times", "clock")
    installation.run("shell", "-c", staff(boss="admin"))
    with installation.serving() as server:
        page = visit(server, "boss", PASSWORD)
        page.add_init_script(NOTE_TEXTS)
        await_jobs(page)
        page.goto("/patients/1/")
        page.locator(".notice.warning").get_by_role("link", name="a.edf").click()
        page.get_by_label("Start by the file's clock").fill("2024-01-08T14:32:50")
        page.get_by_role("button", name="Save corrections").click()
        expect(page.get_by_text("from “outside the recording” to “0:00:10”")).to_be_visible()
        assert spans(page, "seizure") == [(10, 50)]

        page.goto("/patients/1/edit/")
        page.get_by_label("Time zone:", exact=True).fill("America/Chicago")
        page.get_by_role("button", name="Save").click()
        expect(page.get_by_text("Choose what stays")).to_be_visible()
        page.get_by_label("The moments").check()
        page.get_by_role("button", name="Save").click()
        expect(page.get_by_text("was saved")).to_be_visible()
        await_jobs(page)
        page.goto("/recordings/1/?at=0")
        expect_start(page, 0)
        expect(page.locator("#subject")).to_contain_text("08:32. Times in America/Chicago")
        eventually(page, lambda: "08:32:55" in texts(page), True)

        [(_, end_s)] = whole = spans(page, "reviewed")
        press(page, "b", "ArrowRight", "ArrowRight", "e", "Delete")
        eventually(page, lambda: spans(page, "reviewed"), [(0, 5), (7, end_s)])
        expect(page.locator(".toast")).to_contain_text("in the selection only")
        press(page, "z")
        eventually(page, lambda: spans(page, "reviewed"), whole)


def test_a_wrong_upload_is_removed_and_its_models_successor_activated(installation, visit):
    for folder in (CHB01, CHB03):
        installation.run("ingest", folder, "--patient", "chb01")
    installation.run("train", "--patient", "chb01", "--method", "detect", "--activate")
    installation.run("shell", "-c", staff(boss="admin"))
    with installation.serving() as server:
        page = visit(server, "boss", PASSWORD)
        page.goto("/patients/1/models/")
        expect(page.locator(".figures .headline")).to_contain_text("of 14 seizures")
        page.goto("/uploads/2/")
        page.get_by_label("Remove this upload from chb01").check()
        page.get_by_role("button", name="Remove", exact=True).click()
        expect(page.locator("#watch")).to_contain_text("The detection model is outdated")
        await_jobs(page)
        page.goto("/patients/1/models/")
        expect(page.locator(".figures .headline")).to_contain_text("Outdated")
        offer = page.locator(".figures .notice")
        expect(offer).to_contain_text("of 7 seizures")
        assert len([model for model in api(page, "models/") if model["personalized"]]) == 2
        offer.get_by_role("button", name="Activate").click()
        expect(page.locator(".figures .headline")).to_contain_text("of 7 seizures")
