"""A researcher's own scores, through real commands and a real browser."""

import json

import pytest
from playwright.sync_api import expect

from tests.product.installation import Installation
from tests.web.helpers import edf


def scores(*patients):
    """Each patient's file is called night.edf. Their scores are high in the span given."""
    return "patient,file,start,end,logit\n" + "".join(
        f"{code},night.edf,{at},{at + 1},{4 if first <= at < last else -3}\n"
        for code, (first, last) in patients
        for at in range(300)
    )


def with_patients(installation, *codes):
    for seed, code in enumerate(codes):
        (folder := installation.folder / "cohort" / code).mkdir(parents=True)
        (folder / "night.edf").write_bytes(edf(300, seed=seed))
        (folder / "seizures.csv").write_text("file,onset,offset\nnight.edf,20,40\n")
        (folder / "night_scores.csv").write_text(scores((code, (200, 220))))
    return installation.attempt("ingest", "cohort", "--cohort", "study", "--accept-proposed")


def test_a_cohorts_scores_are_measured_exported_and_restored(installation, tmp_path):
    ingested = with_patients(installation, "p1", "p2", "p3")
    assert "add them as an external model" in ingested.stdout + ingested.stderr
    as_list = ("--patient", "p1", "--seizures", "cohort/p1/night_scores.csv", "--accept-proposed")
    assert "never ground truth" in installation.refusal("ingest", "cohort/p1/night.edf", *as_list)

    def counts(where, *arguments):
        models = json.loads(where.run("external", *arguments, "--json"))["external_models"]
        figures = [model["measured"]["figures"] for model in models]
        return [(each["seizures"], each["caught"], each["false_alarms"]) for each in figures]

    (tmp_path / "all.csv").write_text(scores(("p1", (25, 35)), ("p2", (200, 220))))
    named = ("--cohort", "study", "--name", "CNN")
    expected = [(1, 1, 0), (1, 0, 1)]
    assert counts(installation, "add", "all.csv", *named, "--threshold", "0") == expected
    installation.run("export", "--cohort", "study", "out.csv", "--form=scores", "--external=CNN")
    installation.run("backup", "backup.zip")
    assert counts(installation, "set", *named, "--threshold", "5") == [(1, 0, 0)] * 2
    installation.run("external", "remove", *named)
    assert counts(installation, "add", "out.csv", *named, "--threshold", "0") == expected

    (tmp_path / "other").mkdir()
    restored = Installation(tmp_path / "other")
    restored.run("restore", tmp_path / "backup.zip")
    assert counts(restored, "list", "--cohort", "study") == expected
    assert not json.loads(restored.run("verify", "--json"))["orphans"]


@pytest.mark.browser
def test_a_table_is_uploaded_plotted_reviewed_and_removed(installation, visit):
    with_patients(installation, "p1")
    with installation.serving() as server:
        page = visit(server, "admin")
        page.goto("/patients/1/models/")
        page.get_by_role("link", name="Add an external model").click()
        page.get_by_label("Name").fill("<b>CNN")
        for table in ("seizures.csv", "night_scores.csv"):
            page.get_by_label("Tables").set_input_files(installation.folder / "cohort/p1" / table)
            page.get_by_role("button", name="Add", exact=True).click()
            if table == "seizures.csv":
                expect(page.get_by_text("no header that names a time and a score")).to_be_visible()
        expect(page.locator("#figures")).to_contain_text("Caught 0 of 1 seizure")
        expect(page.locator("#plots .legend")).to_contain_text("External alarm")

        page.get_by_role("link", name="Review 1 alarm").click()
        page.get_by_role("link", name="Start reviewing").click()
        expect(page.locator("#subject")).to_contain_text("Not validated by us")
        expect(page.locator("#external")).to_have_text("Raised by <b>CNN")
        page.get_by_role("button", name="Confirm seizure").click()
        expect(page.locator("#count")).to_have_text("0 waiting")

        page.goto("/patients/1/")
        expect(page.locator("#timeline")).to_contain_text("External 1")
        page.goto("/external-models/1/")
        page.get_by_text("Remove this model").click()
        page.get_by_role("button", name="Remove", exact=True).click()
        expect(page.locator(".totals")).to_contain_text("2 seizures")
