import csv
import json
import socket
from datetime import timedelta
from importlib.metadata import version

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from tests.needs import DATA
from tests.web.helpers import START, edf


def evaluate_case(installation, case):
    folder = DATA / "chbmit" / case
    installation.run("ingest", folder, "--patient", case, "--seizures", folder / "seizures.csv")
    arguments = ("--patient", case, "--method", "detect", "--json", "--scores", "out.csv")
    return json.loads(installation.run("evaluate", *arguments))


@pytest.mark.realdata
def test_chb01_reaches_its_auc_and_the_scores_file_bears_it_out(installation):
    figures = evaluate_case(installation, "chb01")
    assert figures["auc"] >= 0.97
    assert (figures["seizures"], figures["background_hours"], figures["fp_per_hour"]) == (
        7,
        0,
        None,
    )

    with (DATA / "chbmit/chb01/seizures.csv").open() as file:
        listed = {
            r["file"]: (float(r["onset"] or 0), float(r["offset"] or 0))
            for r in csv.DictReader(file)
        }
    with (installation.folder / "out.csv").open() as file:
        windows = list(csv.DictReader(file))
    assert list(windows[0]) == ["file", "start", "end", "fold", "score", "predicted"]
    truth = [
        min(float(w["end"]), listed[w["file"]][1]) - max(float(w["start"]), listed[w["file"]][0])
        >= 1
        for w in windows
    ]
    assert roc_auc_score(truth, [float(w["score"]) for w in windows]) == pytest.approx(
        figures["auc"]
    )


@pytest.mark.realdata
def test_chb12_is_evaluated_whole_across_its_montages(installation):
    figures = evaluate_case(installation, "chb12")
    assert figures["left_out"] == []
    assert figures["auc"] > 0.9


def test_simulate_train_and_score(installation):
    simulation = ("simulate", "--patient", "s", "--hours", 3, "--seizures", 3, "--channels", 4)
    assert "3 seizures" in installation.run(*simulation)
    assert "exists already" in installation.refusal(*simulation)
    assert "general detector, which is not personalized" in installation.run(
        "score", "--patient", "s"
    )
    trained = installation.run("train", "--patient", "s", "--method", "detect", "--activate")
    assert "false alarms an hour over" in trained and "(simulated)" in trained
    scored = installation.run("score", "--patient", "s")
    assert "Model 2 raises" in scored and "as a safety net" in scored


def test_inspect_measures_a_file_and_stores_nothing(installation):
    wave = 10 + 50 * np.sin(2 * np.pi * 5 * np.arange(256 * 20) / 256)
    (installation.folder / "a.edf").write_bytes(edf(20, ["Cz"], signals=[wave]))
    report = json.loads(installation.run("inspect", "a.edf", "--json"))
    assert (report["start"], report["segments"]) == (
        "2024-05-06T10:00:00",
        [{"onset": 0, "duration": 20}],
    )
    (channel,) = report["channels"]
    assert (channel["mean_uv"], channel["std_uv"]) == pytest.approx((10, 50 / 2**0.5), abs=0.01)
    assert not installation.data_dir.exists()


def test_mistakes_get_one_plain_message_and_leave_nothing(installation):
    (installation.folder / "a.edf").write_bytes(edf())
    (installation.folder / "letter.edf").write_text("Dear colleague,")
    assert "letter.edf: " in installation.refusal("ingest", "a.edf", "letter.edf", "--patient", "p")
    assert "missing.edf" in installation.refusal("ingest", "missing.edf", "--patient", "p")
    assert 'no patient "p"' in installation.refusal("score", "--patient", "p")
    assert not (installation.data_dir / "patients").exists()

    installation.run("ingest", "a.edf", "--patient", "p")
    again = installation.attempt("ingest", "a.edf", "--patient", "p")
    assert again.returncode == 0 and "duplicate" in again.stderr
    assert "No seizure" in installation.refusal("train", "--patient", "p", "--method", "detect")
    assert "Choose from" in installation.refusal("train", "--patient", "p", "--method", "magic")
    stored = sorted(p.name for p in (installation.data_dir / "patients").rglob("*") if p.is_file())
    assert stored == ["original-0", "trends-0-4", "trends-0-64"]


def test_an_export_follows_its_name_and_replaces_no_file_unasked(installation):
    (original := installation.folder / "a.edf").write_bytes(edf())
    (installation.folder / "b.edf").write_bytes(edf(12, start=START + timedelta(1)))
    installation.run("ingest", "a.edf", "b.edf", "--patient", "p")
    export, one = ("export", "--patient", "p"), ("--recording", "a.edf")
    assert "--overwrite" in installation.refusal(*export, "a.edf", *one, "--span", 0, 2)
    assert original.read_bytes() == edf()
    assert "wrong name" in installation.refusal(*export, "out.edf", "--form", "csv")
    assert "a file for each recording" in installation.refusal(*export, "out.tsv")
    assert not list(installation.folder.glob("out*"))
    installation.run(*export, "a.edf", *one, "--span", 0, 2, "--overwrite")
    assert original.read_bytes() != edf()
    installation.run(*export, "out.tsv", *one)
    assert (installation.folder / "out.tsv").read_text().startswith("onset\tduration")


def test_a_wrong_flag_gets_its_commands_usage(installation):
    assert "usage: seizureweb score" in installation.refusal("score", "--patient", "p", "--all")
    assert installation.run("--version") == f"seizureweb {version('seizureweb')}\n"


def test_a_port_in_use_is_named(installation):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port}" in installation.refusal("serve", "--port", port)
