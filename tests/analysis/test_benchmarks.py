import json

import numpy as np
import pytest

from analysis.methods import get_method
from analysis.simulation import SimulatedPatient
from benchmarks import accuracy, kaggle, prediction, simulated


def write_patient(folder, seizures):
    folder.mkdir()
    files = SimulatedPatient(hours=seizures, seizures=seizures, channels=2).write(folder)
    rows = [f"{file.path.name},{a},{b}" for file in files for a, b in file.seizures]
    (folder / "seizures.csv").write_text("\n".join(["file,onset,offset", *rows]))


def test_accuracy_keeps_the_groups_apart_and_lists_who_was_left_out(tmp_path, monkeypatch, capsys):
    write_patient(tmp_path / "chb01", seizures=1)
    write_patient(tmp_path / "new", seizures=2)
    monkeypatch.setattr("sys.argv", ["accuracy.py", str(tmp_path), "--json", "--method=detect"])
    accuracy.main()
    groups = json.loads(capsys.readouterr().out)["detect"]
    assert "second seizure" in groups["design"]["not_validated"]["chb01"]
    assert groups["design"]["auc"] is None
    assert list(groups["confirmation"]["patients"]) == ["new"]
    assert groups["confirmation"]["seizures"] == 2


def test_simulated_totals_count_how_often_chance_is_beaten():
    shared = {"method": "m", "preictal": False, "seizures": 5, "false_alarms": 1, "auc": 0.5}
    rows = [{**shared, "caught": 2, "background_hours": 9, "p_value": p} for p in (0.01, 0.05, 1)]
    (total,) = simulated.summaries([*rows, {"method": "m", "not_validated": "Too little."}])
    assert (total["patients"], total["significant"], total["caught"]) == (3, 1, 6)


def subject(folder, preictal_shift):
    """Sixteen hours, each with a level of its own in every feature."""
    rng = np.random.default_rng(0)
    hour = np.repeat(np.arange(16), 2)
    y = hour % 2
    X = rng.normal(0, 0.1, (32, 2, 3, 4)) + rng.normal(0, 1, (16, 2, 3, 1))[hour]
    X[y == 1, 1, 0] += preictal_shift
    np.savez(folder / "subject.npz", X=X, y=y, hour=hour)
    return kaggle.Subject.read(folder / "subject.npz")


def test_kaggle_hours_give_their_class_away_only_when_shuffled(tmp_path):
    noise, method = subject(tmp_path, preictal_shift=0), kaggle.Baseline()
    assert kaggle.auc(noise.classes, kaggle.clip_scores(noise, method)) < 0.7
    assert kaggle.auc(noise.classes, kaggle.clip_scores(noise, method, shuffled=True)) > 0.95


def test_prediction_intervals_are_paired(tmp_path, monkeypatch):
    monkeypatch.setattr(kaggle, "RESAMPLES", 50)
    monkeypatch.setattr(kaggle, "Baseline", lambda: get_method("advisory-svm"))
    result = prediction.evaluate({"a": subject(tmp_path, 2)}, ["advisory-svm"])["advisory-svm"]
    assert np.ptp(result["auc_interval"]) > 0.05
    assert result["difference_interval"] == [0, 0]


def test_prediction_reports_the_default_beside_the_baseline(tmp_path, monkeypatch, capsys):
    only = subject(tmp_path, preictal_shift=2)
    monkeypatch.setattr(kaggle, "RESAMPLES", 50)
    monkeypatch.setattr("sys.argv", ["prediction.py", str(tmp_path), "--json"])
    prediction.main()
    result = json.loads(capsys.readouterr().out)
    for key, method in (("auc", get_method("predict")), ("baseline_auc", kaggle.Baseline())):
        assert result[key] == kaggle.auc(only.classes, kaggle.clip_scores(only, method))
    assert result["auc"] != result["baseline_auc"]
    assert list(result["groups"]) == ["confirmation"]


def test_prediction_names_a_file_that_is_no_subject(tmp_path, monkeypatch):
    np.savez(tmp_path / "other.npz", labels=[1])
    monkeypatch.setattr("sys.argv", ["prediction.py", str(tmp_path)])
    with pytest.raises(SystemExit, match=r"other\.npz is not"):
        prediction.main()


def test_kaggle_columns_follow_the_layout(tmp_path):
    shifted = subject(tmp_path, preictal_shift=100)
    assert shifted.layout.columns[shifted.features.mean(axis=0).argmax()] == "channel 2 feature 1"


def test_kaggle_auc_counts_ties_as_half():
    assert kaggle.auc(np.array([0, 0, 1, 1]), np.array([1, 2, 2, 3])) == pytest.approx(3.5 / 4)
