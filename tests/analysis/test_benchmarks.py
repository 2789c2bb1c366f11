import json
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from scipy.special import logit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from analysis.evaluation.cross_validation import cross_validate, folds_for
from analysis.methods import get_method
from analysis.patient import Patient
from analysis.simulation import SimulatedPatient
from benchmarks import accuracy, baselines, kaggle, prediction, races, scan, simulated, speed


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


@pytest.fixture(scope="module")
def excerpts(tmp_path_factory):
    """Six files of five minutes, two by two 2 s apart, with hours between the pairs."""
    recordings = []
    for number in range(6):
        folder = tmp_path_factory.mktemp("excerpt")
        (file,) = SimulatedPatient(1 / 12, 0, channels=2, seed=number).write(folder)
        (folder / "seizures.csv").write_text(f"file,onset,offset\n{file.path.name},200,260")
        (recording,) = Patient.from_folder(folder).recordings.values()
        start = recordings[0].start if recordings else recording.start
        start += timedelta(hours=3 * (number // 2), seconds=302 * (number % 2))
        recordings.append(replace(recording, name=str(number), start=start))
    return Patient("simulated", recordings)


def test_the_baseline_is_a_plain_svm_averaged_over_the_last_five_seconds(excerpts):
    method = baselines.Baseline()
    spec = excerpts.spec_for(method)
    timeline = excerpts.timeline(spec)
    features, classes = timeline.features(np.arange(len(timeline))), method.labels(timeline).classes
    expected, counts = np.full(len(timeline), np.nan), set()
    for fold in folds_for(method, spec, timeline):
        svm = make_pipeline(StandardScaler(), SVC(class_weight="balanced"))
        train = fold.train & np.isin(classes, (0, 1))
        decisions = svm.fit(features[train], classes[train]).decision_function(features)
        for row in np.flatnonzero(fold.test):
            age_s = timeline.end_s[row] - timeline.end_s
            recent = (age_s >= 0) & (age_s < 4.5)
            expected[row] = decisions[recent].mean()
            counts.add(int(recent.sum()))
    held_out = cross_validate(method, spec, timeline)
    assert counts == {1, 2, 3, 4, 5}
    assert len(held_out.rows) == len(timeline)
    assert logit(held_out.scored.scores) == pytest.approx(expected[held_out.rows], abs=5e-3)
    assert np.array_equal(held_out.scored.positive, held_out.scored.scores >= 0.5)


@pytest.mark.parametrize("baseline", baselines.BASELINES, ids=lambda method: method.name)
def test_the_baseline_has_the_guard_gap_and_smoothing_of_detect(baseline, excerpts):
    ours, theirs = (
        (method.guard_for(excerpts.spec_for(method)), method.smoothing(), method.target())
        for method in (get_method("detect"), baseline)
    )
    assert ours == theirs


def group(**accuracies):
    figures = dict.fromkeys([*accuracy.WINDOW_FIGURES, "calibration_error"])
    figures |= {"caught": 0, "alarmed_inside": 0, "seizures": 0}
    patients = {code: {**figures, "balanced_accuracy": value} for code, value in accuracies.items()}
    return accuracy.summary(patients, {})


def test_a_detector_is_paired_by_patient_with_the_stronger_baseline():
    forms = {"weak": group(a=0.5, b=0.5, c=0.5), "strong": group(c=0.6, b=0.9, a=0.8)}
    result = accuracy.against_baseline(group(a=0.9, b=0.9, c=0.8, alone=0.1), forms)
    assert result["baseline"] == "strong"
    (paired,) = result["differences"].values()
    # The differences 0.1, 0 and 0.2 have a deviation of 0.1, and t(0.975, 2) is 4.303.
    assert paired["interval"] == pytest.approx(0.1 + np.array([-1, 1]) * 0.4303 / 3**0.5, abs=1e-4)
    assert (paired["ahead_on"], paired["patients"]) == (2, 3)


def test_accuracy_pools_several_folders_and_compares_with_the_baseline(
    tmp_path, monkeypatch, capsys
):
    for code in ("a", "b"):
        (tmp_path / code).mkdir()
        write_patient(tmp_path / code / code, seizures=2)
    folders = [str(tmp_path / code) for code in ("a", "b")]
    monkeypatch.setattr("sys.argv", ["accuracy", *folders, "--method=detect", "--method=baseline"])
    accuracy.main()
    printed = capsys.readouterr().out
    assert printed.count("| confirmation | Less baseline (95% interval) |") == 1
    assert "| design | Less" not in printed


def test_accuracy_refuses_to_count_a_patient_twice(tmp_path, monkeypatch):
    (tmp_path / "a").mkdir()
    (tmp_path / "a" / "seizures.csv").touch()
    monkeypatch.setattr("sys.argv", ["accuracy.py", str(tmp_path), str(tmp_path)])
    with pytest.raises(SystemExit, match="a is given twice"):
        accuracy.main()


def test_the_scan_benchmark_scans_the_file_that_it_describes(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["scan.py", "--channels=3", "--hours=0.5", "--json"])
    scan.main()
    figures = json.loads(capsys.readouterr().out)
    assert (figures["simulated"], figures["channels"], figures["hours"]) == (True, 3, 0.5)
    assert figures["peak_mb"] > 10


def test_a_race_counts_the_best_warm_time_of_the_peers_fastest_form(monkeypatch):
    spent = []
    monkeypatch.setattr(speed, "process_time", lambda: sum(spent))

    def costing(*seconds):
        left = iter(seconds)
        return lambda: spent.append(next(left, seconds[-1]))

    forms = {"slow": costing(16), "steady": costing(4), "compiled": costing(64, 5, 3, 5)}
    result = speed.run(races.Race(costing(32, 2, 1, 2), forms, lambda ours, peer: None))
    assert (result["ours_s"], result["peer_s"], result["peer_form"]) == (1, 3, "compiled")


def test_a_race_checks_every_form_of_the_peer():
    race = races.Race(lambda: 1, {"right": lambda: 1, "wrong": lambda: 2}, np.testing.assert_equal)
    with pytest.raises(AssertionError):
        speed.run(race)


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
