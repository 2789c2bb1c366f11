"""Whole public folders through the command line and the upload page."""

import json
import shutil

import pytest
from playwright.sync_api import expect

from tests.needs import DATA
from tests.product.browsing import await_jobs
from tests.web.helpers import edf

LISTS = DATA / "seizure-lists"


def evaluate(installation, patient):
    return json.loads(
        installation.run("evaluate", "--patient", patient, "--method", "detect", "--json")
    )


def exported_seizures(installation, patient):
    installation.run("export", "--patient", patient, "events.csv", "--overwrite")
    listed = json.loads(installation.run("inspect", "events.csv", "--json"))["seizures"]
    return [(seizure["file"], seizure["onset"], seizure["duration"]) for seizure in listed]


@pytest.mark.realdata
def test_bonn_imports_as_clips_and_is_evaluated(installation):
    assert "--rate" in installation.refusal("ingest", DATA / "bonn/F", "--patient", "bonn")
    for folder, name in (("F", "interictal"), ("S", "ictal")):
        installation.run(
            "ingest", DATA / "bonn" / folder, "--patient", "bonn", "--rate", 173.61, "--class", name
        )
    figures = evaluate(installation, "bonn")
    assert (figures["clips"]["count"], figures["fp_per_hour"], figures["seizures"]) == (
        200,
        None,
        None,
    )
    assert figures["auc"] > 0.9


@pytest.mark.realdata
def test_delhi_gets_its_classes_from_its_names_and_loses_its_duplicates(installation):
    result = installation.attempt("ingest", DATA / "delhi", "--patient", "delhi", "--rate", 200)
    assert result.stderr.count("is a duplicate of") == 4
    figures = evaluate(installation, "delhi")
    assert figures["clips"]["count"] == 146 and figures["auc"] > 0.9


@pytest.mark.realdata
def test_ingest_finds_the_lists_of_a_chbmit_folder_and_a_bids_subject(installation):
    recording = edf(3100, ["Cz"])
    chbmit, bids = installation.folder / "chb01", installation.folder / "sub-chb01" / "eeg"
    for folder in (chbmit, bids):
        folder.mkdir(parents=True)
    (chbmit / "chb01_03.edf").write_bytes(recording)
    for name in ("chb01-summary.txt", "chb01_03.edf.seizures", "chb01_04.edf.seizures"):
        shutil.copy(LISTS / "chbmit" / name, chbmit)
    run = "sub-chb01_task-rest_run-3"
    (bids / f"{run}_eeg.edf").write_bytes(recording)
    (bids / f"{run}_eeg.json").write_text('{"SamplingFrequency": 256}')
    (bids / f"{run}_channels.tsv").write_text("name\ttype\tunits\nCz\tEEG\tuV\n")
    shutil.copy(LISTS / "bids" / f"{run}_events.tsv", bids)

    assert "disagree" not in installation.attempt("ingest", chbmit, "--patient", "a").stderr
    assert exported_seizures(installation, "a") == [("chb01_03.edf", 2996, 40)]
    installation.run("ingest", bids.parent, "--patient", "b")
    assert exported_seizures(installation, "b") == [(f"{run}_eeg.edf", 2996, 40)]

    span = ("--recording", "chb01_03.edf", "--span", 2990, 3000)
    installation.run("export", "--patient", "a", "span.edf", *span)
    report = json.loads(installation.run("inspect", "span.edf", "--json"))
    assert (report["start"], report["segments"]) == (None, [{"onset": 0, "duration": 10}])


@pytest.mark.browser
def test_a_dropped_folder_resumes_after_a_lost_connection_and_a_reload(installation, visit):
    folder = installation.folder / "week"
    folder.mkdir()
    (folder / "long.edf").write_bytes(edf(12_000))
    (folder / "trace.txt").write_text("\n".join(str(n * 37 % 101) for n in range(3000)))
    (folder / "seizures.csv").write_text("File;Start;End\nlong.edf;100,5;130\n")
    with installation.serving() as server:
        page = visit(server, "admin")
        page.route("**/?offset=16777216", lambda route: route.abort("connectionaborted"))
        page.goto("/patients/new/")
        page.get_by_label("Code").fill("p1")
        page.get_by_role("button", name="Save").click()
        page.on("dialog", lambda dialog: dialog.accept())
        drop(page, folder)
        expect(page.get_by_text("The upload goes on when it is back")).to_be_visible()

        page.reload()
        page.unroute("**/?offset=16777216")
        offsets = []
        page.on("request", lambda r: r.method == "PUT" and offsets.append(int(r.url.split("=")[1])))
        page.get_by_label("Choose a folder").set_input_files(folder)
        expect(page.get_by_role("alert")).to_contain_text("week/trace.txt")
        assert offsets == [16777216, 0, 0]

        page.get_by_label("Sampling rate").fill("250")
        page.get_by_role("button", name="Read the files again", exact=True).click()
        expect(page.get_by_role("row", name="trace.txt")).to_contain_text("250 Hz")
        page.get_by_role("button", name="Import").click()
        expect(page.locator(".totals")).to_contain_text("recordings")
        await_jobs(page)
        page.get_by_role("link", name="Recordings", exact=True).click()
        expect(page.get_by_role("row", name="long.edf")).to_contain_text("0:01:40–0:02:10")


def drop(page, path):
    page.get_by_label("Choose a folder").wait_for(state="attached")
    page.wait_for_load_state()
    browser = page.context.new_cdp_session(page)
    data = {"items": [], "files": [str(path)], "dragOperationsMask": 1}
    for step in ("dragEnter", "dragOver", "drop"):
        browser.send("Input.dispatchDragEvent", {"type": step, "x": 600, "y": 200, "data": data})
