"""A published method from the browser and from the command line."""

import csv
import json

import pytest
from playwright.sync_api import expect

SIMULATION = ("--hours", 5, "--seizures", 3, "--channels", 4, "--seed", 2)
SHORT_TIMES = {"preictal_min": 15, "occurrence_min": 15, "postictal_min": 10, "margin_min": 10}


@pytest.mark.browser
def test_a_method_is_configured_trained_studied_and_activated(installation, visit):
    installation.run("simulate", "--patient", "s", *SIMULATION)
    with installation.serving() as server:
        page = visit(server, "admin")
        page.goto("/patients/1/train/")
        page.get_by_role("link", name="channel-svm").click()
        for name, value in SHORT_TIMES.items():
            page.locator(f"[name={name}]").fill(str(value))
        page.get_by_role("button", name="Train", exact=True).click()
        page.get_by_role("link", name="Model 2").click()

        expect(page.locator(".figures")).to_contain_text("P against chance")
        expect(
            page.get_by_role("table", name="Seizures, held out").locator("tbody tr")
        ).to_have_count(3)
        expect(
            page.get_by_role("heading", name="ROC of held-out windows (simulated)")
        ).to_be_visible()
        expect(page.locator(".js-plotly-plot .textpoint", has_text="F7-T7")).to_be_visible()
        status = page.locator("#operating [role=status]")
        expect(status).to_contain_text("FP/h")
        point = page.locator("#operating script").evaluate("s => JSON.parse(s.text).used.point")
        expect(status).to_contain_text(f"In use, {point:.3g}: ")
        train = page.get_by_role("button", name="Train with this point")
        expect(train).to_be_disabled()
        expect(page.locator("#operating .legend")).not_to_contain_text("Chosen")
        page.get_by_role("slider").press("Home")
        expect(status).not_to_contain_text("In use")
        expect(train).to_be_enabled()
        expect(page.locator("#operating .legend")).to_contain_text("Chosen")

        page.locator("[name=study][value=channel-ranking]").click()
        page.locator("a[href^='/studies/']").click()
        expect(page.locator(".js-plotly-plot").first).to_be_visible()
        page.goto("/models/2/")
        page.get_by_role("button", name="Activate").click()
        expect(page.get_by_text("Model 2 does not beat chance for this patient")).to_be_visible()
        page.get_by_role("button", name="Activate it all the same").click()
        expect(page.get_by_role("heading", name="Warning level")).to_be_visible()


def test_methods_are_listed_compared_studied_and_activated_by_command(installation):
    listing = installation.run("methods")
    assert all(word in listing for word in ("band-knn", "mains_hz=60", "study hilbert-spectrum"))
    installation.run("simulate", "--patient", "s", *SIMULATION)
    installation.run("train", "--patient", "s", "--method", "detect", "--set", "channels=T3-F7")
    assert "1 (detect)" in installation.refusal("activate", "--patient", "s", "--model", 7)
    installation.run("activate", "--patient", "s", "--model", 1)
    (row,) = csv.DictReader(installation.run("compare", "--patient", "s").splitlines())
    assert (row["settings"], row["seizures"]) == ("channels = T3-F7", "3")
    study = json.loads(installation.run("study", "--patient", "s", "--name", "hilbert-spectrum"))
    assert study["simulated"] and study["charts"]
