"""Real patients as a cohort, and the three detectors compared on them."""

import csv
import json
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect

from tests.product.audit import faults
from tests.product.cohorts import JOBS_MS, some_of_chbmit, upload_cohort

pytestmark = [pytest.mark.browser, pytest.mark.realdata]
DETECTORS = ["detect", "subspace-ensemble", "band-knn"]


def downloaded(page, name, role):
    with page.expect_download() as download:
        page.get_by_role(role, name=name).click()
    return download.value.path().read_text()


def test_a_cohort_is_uploaded_and_compared_in_a_browser_and_again_by_command(installation, visit):
    folder = some_of_chbmit(installation.folder, "chb02", "chb17")
    with installation.serving() as server:
        page = visit(server, "admin")
        upload_cohort(page, "Boston", folder)
        page.get_by_role("link", name="New experiment").click()
        assert not faults(page)
        page.set_viewport_size({"width": 1366, "height": 768})
        for name in DETECTORS:
            page.get_by_role("checkbox", name=name).check()
        page.get_by_role("button", name="Freeze and run").click()

        means = page.get_by_role("group", name="Means")
        expect(means.get_by_role("rowheader")).to_have_text(DETECTORS, timeout=JOBS_MS)
        expect(means.get_by_role("columnheader", name="FP/h")).to_have_count(0)
        caveat = page.get_by_text("There is no false alarm rate")
        assert caveat.bounding_box()["y"] < means.bounding_box()["y"]
        paired = page.get_by_role("group", name="Paired differences")
        expect(paired.get_by_role("rowheader")).to_have_count(3)
        curves = page.get_by_role("heading", name="AUC against labels")
        expect(curves).to_have_count(3, timeout=2 * JOBS_MS)
        expect(page.locator(".js-plotly-plot")).to_have_count(6)

        picture = downloaded(page, "Download Window AUC by patient as SVG", "button")
        assert {"chb02", *DETECTORS} <= set(ElementTree.fromstring(picture).itertext())
        table = downloaded(page, "Download Window AUC by patient as CSV", "link")
        shown = list(csv.DictReader(table.splitlines()))
        assert not faults(page)

    words = ["experiment", "--cohort", "Boston", "--method", *DETECTORS, "--json"]
    again = json.loads(installation.run(*words))
    assert again["repetition"] == {"of": 1, "same_figures": True, "differing": [], "changes": []}
    assert [row["auc"] for row in again["by_patient"]] == [float(row["auc"]) for row in shown]
    assert [total["seizures"] for total in again["totals"]] == [6, 6, 6]
    assert again["by_patient"][0]["auc"] > 0.95
