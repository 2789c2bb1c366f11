"""Real patients, uploaded as a cohort in a browser."""

import re

import pytest
from playwright.sync_api import expect

from tests.product.browsing import api
from tests.product.cohorts import confirm_cohort, send_cohort, some_of_chbmit

pytestmark = [pytest.mark.browser, pytest.mark.realdata]


def test_a_folder_of_patients_is_questioned_uploaded_as_a_cohort_and_undone(installation, visit):
    folder = some_of_chbmit(installation.folder, "chb02", "chb17")
    installation.run("shell", "-c", "Patient.objects.create(code='chb17')")
    with installation.serving() as server:
        page = visit(server, "admin")
        page.goto("/patients/1/upload/")
        page.get_by_label("Choose a folder").set_input_files(folder)
        expect(page.get_by_role("alert")).to_contain_text("look like several people's")
        expect(page.locator("#import")).to_have_count(0)
        page.get_by_role("button", name="Discard").click()
        page.wait_for_url("/patients/1/")

        send_cohort(page, "Boston", folder)
        expect(page.get_by_role("row", name="chbmit/chb17")).to_contain_text(
            "may be another person"
        )
        expect(page.locator("#import")).to_have_count(0)
        page.get_by_label("Code for chbmit/chb17").fill("b17")
        page.get_by_role("button", name="Read the files again").click()
        expect(page.locator("#import")).to_have_text("Import 2 patients")
        confirm_cohort(page)
        for code in ("b17", "chb02"):  # each has three seizures in its list
            row = page.get_by_role("row", name=code)
            expect(row.locator("[data-label=Seizures]")).to_have_text("3")

        page.go_back()
        page.get_by_role("link", name=re.compile("Undo.*for b17")).click()
        page.get_by_label("Remove this upload from b17").check()
        page.get_by_role("button", name="Remove").click()
        expect(page.get_by_text("1 of 1 patient imported")).to_be_visible()
        names = {recording["name"] for recording in api(page, "recordings/")}
        assert names == {file.name for file in (folder / "chb02").glob("*.edf")}
