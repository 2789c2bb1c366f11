"""The example of docs/guides/own-method.md is built, installed and used, and then taken away."""

import csv
import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from analysis.simulation import SimulatedPatient
from tests.needs import ROOT
from tests.product.browsing import PASSWORD, api, await_jobs, eventually, simulated, staff
from tests.product.installation import Installation

PAGE = (ROOT / "docs/guides/own-method.md").read_text()
FILES = dict(re.findall(r"^`([\w.]+)`:\n\n```\w+\n(.*?)```", PAGE, flags=re.DOTALL | re.MULTILINE))
COURSE = {"hours": 3, "seizures": 4, "channels": 4, "seed": 3}
PEOPLE = staff(admin="admin", clinician="clinician", expert="expert")
OURS = ("--patient", "s", "--method", "line-length")
COHORT = "Cohort.objects.create(name='all').patients.set(Patient.objects.all())"
EXPERIMENT = (
    "experiment",
    "--cohort",
    "all",
    "--method",
    "line-length",
    "--label-curves=none",
    "--json",
)
LATER = ("--start", "2026-01-01T00:00:00")
LACKING = '"line-length/1" from line-length 1.0. That package is not installed.'


def install(folder, *changes):
    """With pip, offline, into `folder / "site"`. `changes` are pairs of old and new text."""
    source = folder / "line-length"
    source.mkdir(exist_ok=True)
    for name, text in FILES.items():
        for old, new in changes:
            text = text.replace(old, new)
        (source / name).write_text(text)
    shutil.rmtree(folder / "site", ignore_errors=True)
    offline = ("--no-index", "--no-build-isolation", "--no-cache-dir")
    command = [
        sys.executable,
        "-m",
        "pip",
        "install",
        *offline,
        "--target",
        folder / "site",
        source,
    ]
    subprocess.run(command, check=True, capture_output=True)


def installation_in(folder):
    path = os.pathsep.join([str(folder / "site"), os.environ.get("PYTHONPATH", str(ROOT))])
    return Installation(folder, variables={"PYTHONPATH": path})


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    install(folder := tmp_path_factory.mktemp("trained"))
    installation = installation_in(folder)
    installation.run("shell", "-c", PEOPLE + simulated("s", COURSE, 0.75))
    assert "Model 1 is trained and active" in installation.run("train", *OURS, "--activate")
    assert re.search(r"Model 1 raises [1-9]", installation.run("score", "--patient", "s"))
    return folder


@pytest.fixture
def installation(trained, tmp_path):
    shutil.copytree(trained, tmp_path, dirs_exist_ok=True)
    return installation_in(tmp_path)


def new_night(folder, seed):
    (folder / str(seed)).mkdir()
    (file,) = SimulatedPatient(hours=0.1, seizures=1, channels=4, seed=seed).write(
        folder / str(seed)
    )
    return file.path


def stream(installation, server, page):
    """Plays a seizure. Gives the bed, once its alarm has reached the ward."""
    night = new_night(installation.folder, seed=3)
    installation.run("stream", night, "--patient", "s", "--to", server.url, "--speed", 0)
    eventually(
        page, lambda: bool(page.request.get("/api/v1/ward/notices/").json()["waiting"]), True
    )
    (bed,) = page.request.get("/api/v1/ward/").json()["beds"]
    return bed


def test_the_example_imports_only_public_names():
    library = (ROOT / "docs/reference/library.md").read_text()
    imported = re.findall(r"from (analysis\S*) import (\w+)", FILES["line_length.py"])
    assert len(imported) == FILES["line_length.py"].count("analysis") == 3
    for module, name in imported:
        assert re.search(rf"^\| `{module}` \|[^|]*`{name}`", library, flags=re.MULTILINE)


def test_it_works_in_every_command(installation):
    listing = installation.run("methods")
    assert "line-length: Line length and amplitude, for detection, from line-length 1.0" in listing
    assert re.search(r"c=1.0 +Penalty C", listing)
    figures = json.loads(installation.run("evaluate", *OURS, "--set", "c=0.1", "--json"))
    assert figures["settings"]["c"] == 0.1 and figures["auc"] > 0.9 and figures["caught"]
    assert "c must be a number" in installation.refusal("evaluate", *OURS, "--set", "c=0")
    study = json.loads(installation.run("study", *OURS, "--name", "label-complexity"))
    assert study["charts"][0]["series"]

    installation.run("simulate", "--patient", "t", "--hours", 1.5, "--seizures", 2, "--channels", 4)
    installation.run("shell", "-c", COHORT)
    frozen = json.loads(installation.run(*EXPERIMENT))
    assert frozen["software"]["Method line-length"] == "line-length 1.0"
    exported = ("export", *OURS, "features.csv", "--form", "features")
    installation.run(*exported)
    assert "F7-T7 line length" in (installation.folder / "features.csv").read_text()
    compared = installation.run("compare", "--patient", "t", "--every-method").splitlines()
    assert {"detect", "line-length"} <= {row["method"] for row in csv.DictReader(compared)}


def test_nothing_loads_it_before_it_is_needed(installation):
    timed = replace(installation, command=(sys.executable, "-X", "importtime", ROOT / "manage.py"))
    (installation.folder / "site/line_length.py").write_text("print('Was loaded')")
    night, routes = new_night(installation.folder, seed=1), "get_resolver().url_patterns"
    start_up = ("shell", "-c", f"from django.urls import get_resolver; {routes}")
    for command in (("--help",), ("scan", night), start_up):
        done = timed.attempt(*command)
        assert done.returncode == 0 and "Was loaded" not in done.stderr, command
    assert "Was loaded" in timed.attempt("methods").stderr


@pytest.mark.browser
def test_it_works_in_the_pages_with_a_worker_and_live(installation, visit):
    installation.run("shell", "-c", COHORT)
    hostile = "<i>Line</i> & length"
    install(installation.folder, ("Line length and amplitude", hostile), ("Penalty", "<i>P</i>"))
    with installation.serving() as server:
        page = visit(server, "admin", PASSWORD)
        page.goto("/patients/1/train/")
        page.get_by_role(
            "link", name=f"{hostile} detection · line-length · from line-length"
        ).click()
        page.get_by_label("<i>P</i> C").fill("0.5")
        page.get_by_label("Activate it once").check()
        page.get_by_role("button", name="Train", exact=True).click()
        await_jobs(page)
        (model,) = (row for row in api(page, "models/") if row["active"])
        assert model["description"]["settings"]["c"] == 0.5 and not model["cannot_score"]
        page.goto(f"/models/{model['id']}/")
        expect(page.locator(".heading")).to_contain_text(f"{hostile}, from line-length 1.0")
        expect(page.locator(".figures")).to_contain_text("Caught")
        expect(page.locator(".js-plotly-plot").first).to_be_visible()
        page.goto("/results/?method=line-length")
        expect(page.get_by_role("table").first).to_contain_text(f"Model {model['id']} Active")
        page.goto("/experiments/new/")
        expect(page.locator("main")).to_contain_text(hostile)
        page.goto("/patients/1/campaign/")
        expect(page.get_by_label("Method")).to_contain_text(f"{hostile} (line-length)")
        assert page.request.get("/api/v1/methods/").json()[-1]["origin"] == "line-length 1.0"
        asked = {"patient": 1, "method": "line-length", "protocol": "forward"}
        token = next(c["value"] for c in page.context.cookies() if "csrf" in c["name"])
        sent = page.request.post("/api/v1/evaluations/", data=asked, headers={"X-CSRFToken": token})
        assert sent.status == 202
        await_jobs(page)
        assert api(page, "evaluations/")[0]["protocol"] == "forward"

        clinician = visit(server, "clinician", PASSWORD)
        alarm = next(row for row in api(clinician, "alarms/") if row["model"] == model["id"])
        clinician.goto(f"/alarms/{alarm['id']}/")
        expect(clinician.locator("#drivers")).to_contain_text(re.compile(r"\w+-\w+"))
        assert clinician.request.get(f"/api/v1/alarms/{alarm['id']}/why/").json()["channels"]

        (campaign,) = api(page, "campaigns/")
        assert (campaign["method"], campaign["open_windows"]) == ("line-length", 10)
        expert = visit(server, "expert", PASSWORD)
        expert.get_by_role("link", name="Label 10 windows").click()
        expect(expert.get_by_role("button", name="Artifact")).to_be_enabled()

        bed = stream(installation, server, clinician)
        assert (bed["detection"]["model"], bed["refusals"]) == (model["id"], [])


@pytest.mark.browser
def test_without_its_package_pages_say_so_and_the_general_detector_watches(installation, visit):
    installation.run("shell", "-c", COHORT)
    installation.run(*EXPERIMENT)
    shutil.rmtree(installation.folder / "site")
    assert 'no method "line-length"' in installation.refusal("experiment", "--again", 1)
    installation.run("ingest", new_night(installation.folder, seed=5), *OURS[:2], *LATER)
    scored = installation.attempt("score", "--patient", "s")
    assert (
        scored.returncode
        and f"Error: Model 1 cannot score. It needs the features {LACKING}" in scored.stderr
    )
    assert re.search(r"The general detector, as a safety net, adds [1-9]", scored.stdout)
    assert LACKING in installation.refusal("activate", "--patient", "s", "--model", 1)
    assert "came from line-length 1.0" in installation.refusal("compare", "--patient", "s")

    with installation.serving() as server:
        page = visit(server, "admin", PASSWORD)
        for address, said in {
            "/patients/": "Cannot score",
            "/patients/1/": "The detection model cannot score new EEG",
            "/patients/1/models/": LACKING,
            "/patients/1/recordings/": LACKING,
            "/patients/1/report/": LACKING,
            "/models/1/": "only the general detector watches",
            "/evaluations/1/": "Caught",
            "/results/?method=line-length": "Model 1",
            "/labeling/1/": "line-length",
            "/experiments/1/": "line-length 1.0",
        }.items():
            page.goto(address)
            expect(page.locator("main")).to_contain_text(said)
        alarm = next(row for row in api(page, "alarms/") if row["model"] == 1)
        assert page.request.get(f"/api/v1/alarms/{alarm['id']}/why/").json()["channels"] == []
        bed = stream(installation, server, visit(server, "clinician", PASSWORD))
        assert LACKING in bed["refusals"][0] and not bed["detection"]["personalized"]

    install(installation.folder, ('version = "1.0"', 'version = "1.1"'))
    again = installation.attempt("score", "--patient", "s")
    assert again.returncode == 0 and "not scored" not in again.stderr


@pytest.mark.browser
def test_a_package_that_fails_to_load_is_skipped_and_admins_see_why(installation, visit):
    install(installation.folder, ("import numpy as np", "import not_there"))
    why = "of line-length 1.0 is skipped. It raised ModuleNotFoundError"
    listed = installation.attempt("methods")
    assert listed.returncode == 0 and "detect: " in listed.stdout and why in listed.stderr
    assert "could not be loaded" in installation.refusal("train", *OURS)
    with installation.serving() as server:
        admin, clinician = (visit(server, name, PASSWORD) for name in ("admin", "clinician"))
        for address in ("/patients/1/train/", "/results/"):
            admin.goto(address)
            expect(admin.locator("main")).to_contain_text(why)
        assert "not_there" not in clinician.request.get("/results/").text()
