"""The product works on the oldest packages that it admits. `make test-lowest` installs them."""

import csv
import json
import os
import re
import subprocess

import openpyxl
import pytest
import requests
from packaging.utils import canonicalize_name
from packaging.version import Version

from tests.analysis.recordings import vendor_files
from tests.analysis.recordings.files import SIGNAL, save_73
from tests.hardship.admin_api import Api
from tests.hardship.upgrade import public
from tests.lowest.bounds import lower_bounds
from tests.needs import ROOT
from tests.product.installation import Installation

LOWEST = ROOT / "build" / "lowest"


@pytest.fixture(autouse=True)
def environment():
    if not (LOWEST / "installed").exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Run `make test-lowest`.")


@pytest.fixture
def lowest(tmp_path):
    # Kernels that another numba compiled lie beside the code.
    variables = {"NUMBA_CACHE_DIR": str(LOWEST / "compiled"), "SEIZUREWEB_WORKERS": "1"}
    return Installation(tmp_path, (str(LOWEST / "bin/seizureweb"),), variables)


def test_exactly_the_lower_bounds_are_installed():
    listed = json.loads(subprocess.check_output([LOWEST / "bin/pip", "list", "--format=json"]))
    installed = {canonicalize_name(row["name"]): Version(row["version"]) for row in listed}
    bounds = {canonicalize_name(needed.name): Version(bound) for needed, bound in lower_bounds()}
    assert {name: installed[name] for name in bounds} == bounds


def test_every_method_is_trained_stored_and_scores(lowest):
    simulated = public.ingest(lowest)
    with lowest.serving() as server:
        api = Api.signed_in(server)
        scores = public.fill(api, simulated)
        scored = {row["method"] for row in api.rows("models") if scores.get(row["id"])}
        assert scored >= {method["name"] for method in api.get("methods/")}
    for model in filter(None, scores.values()):
        assert len({level for trace in model["traces"] for level in trace["level"]}) > 1


def test_commands_find_an_unmarked_seizure_and_pages_show_it(lowest):
    public.write_files(files := lowest.folder / "files")
    workbook = openpyxl.Workbook()
    for row in csv.reader((files / "seizures.csv").read_text().splitlines()):
        workbook.active.append(row)
    workbook.save(listed := lowest.folder / "seizures.xlsx")
    lowest.run("ingest", files, "--patient", "known", "--seizures", listed)
    lowest.run("train", "--patient", "known", "--method", "detect", "--activate")
    lowest.run("score", "--patient", "known")

    with lowest.serving() as server, requests.Session() as browser:
        api = Api.signed_in(server)
        [unread] = [row for row in api.rows("recordings") if row["name"] == "ictal-3.edf"]
        [alarm] = api.rows("alarms", recording=unread["id"], state="unreviewed")
        assert 335 <= alarm["onset_s"] < 365
        assert "/api/v1/alarms/" in api.get("schema/", format="json")["paths"]

        browser.trust_env = False  # no proxy
        form = browser.get(f"{server.url}/sign-in/").text
        given = {"username": "admin", "password": server.passwords["admin"]}
        given["csrfmiddlewaretoken"] = re.search(r'csrfmiddlewaretoken" value="(\w+)', form)[1]
        browser.post(f"{server.url}/sign-in/", given).raise_for_status()
        assert "Caught 3 of 3 seizures" in browser.get(f"{server.url}/patients/1/models/").text
        assert "plotly.js" in browser.get(f"{server.url}/static/plotly.min.js").text[:100]

        browser.cookies.clear()
        given["password"] = "wrong"
        guesses = [browser.post(f"{server.url}/api/v1/tokens/", given) for _ in range(6)]
        assert (guesses[0].status_code, guesses[-1].status_code) == (401, 429)


def test_an_hdf5_file_is_read(lowest):
    save_73(file := lowest.folder / "a.mat", {"data": SIGNAL, "fs": 200})
    channels = json.loads(lowest.run("inspect", file, "--unit", "uV", "--json"))["channels"]
    assert [channel["std_uv"] for channel in channels] == pytest.approx(SIGNAL.std(axis=1), 1e-3)


@pytest.mark.parametrize("kind", vendor_files.WRITERS)
def test_a_vendors_file_is_read(lowest, kind):
    file = vendor_files.WRITERS[kind](lowest.folder)
    channels = json.loads(lowest.run("inspect", file, "--json"))["channels"]
    uv_per_count = vendor_files.NK_UV_PER_COUNT if kind == "nihon kohden" else 0.5
    expected = vendor_files.COUNTS.std(axis=1) * uv_per_count
    assert [channel["std_uv"] for channel in channels] == pytest.approx(expected, 1e-3)


def test_the_services_carry_a_stream_and_its_jobs(lowest, postgresql, redis, mosquitto):
    lowest.variables |= {
        "SEIZUREWEB_DATABASE_URL": postgresql,
        "SEIZUREWEB_BROKER_URL": redis,
        "SEIZUREWEB_MQTT_URL": mosquitto,
    }
    public.write_files(files := lowest.folder / "files")
    with lowest.serving() as server:
        play = ("--to", mosquitto, "--speed", 0, "--chunk", 10, "--json")
        sent = json.loads(lowest.run("stream", files / "calm-0.edf", "--patient", "bed", *play))
        api = Api.signed_in(server)
        api.await_jobs()
        assert sent["chunks"] == 18
        assert [row["duration_s"] for row in api.rows("recordings")] == [180]
        assert "seal" in [job["kind"] for job in api.rows("jobs")]
