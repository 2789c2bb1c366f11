import json
import subprocess
import sys
from dataclasses import asdict, replace

import numpy as np
import pytest

from analysis.active import studies as study
from analysis.active.replay import Replay
from analysis.active.strategies import STRATEGIES
from analysis.errors import InputError, MissingDataError
from analysis.evaluation.study import StudyInput
from analysis.methods import get_method
from analysis.patient import Patient
from analysis.timeline import Timeline
from benchmarks import labels as benchmark
from benchmarks.label_cases import Case, from_recordings
from tests.analysis.builders import SPEC, seizure_timeline, seizure_tracks
from tests.needs import DATA, ROOT

DETECT = get_method("detect")


@pytest.fixture(scope="module")
def replay():
    return Replay.of(DETECT, SPEC, seizure_timeline())


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_campaign_asks_its_share_and_nothing_of_a_held_out_recording(replay, strategy):
    split = replay.splits(0)[0]
    steps = list(replay.campaign(strategy, split, [0.02, 0.2], seed=0))
    assert [np.sum(step.answers >= 0) for step in steps] == [12, 120]
    asked = np.flatnonzero(steps[-1].answers >= 0)
    np.testing.assert_array_equal(steps[-1].answers[asked], replay.truth[asked])
    assert set(replay.timeline.locate(asked)[0]) == {1, 2}
    assert set(replay.timeline.locate(split.test)[0]) == {0}


def test_a_campaign_starts_from_a_single_seizure(replay):
    for seed in range(8):
        (step,) = replay.campaign("random", replay.splits(0)[0], [0], seed)
        first, second = replay.timeline.locate(np.flatnonzero(step.answers == 1))[0]
        assert first == second


def test_windows_that_a_model_once_picked_are_not_tested():
    first, *rest = seizure_tracks()
    first = replace(first, marks=replace(first.marks, selected_background=[(10, 20)]))
    test = Replay.of(DETECT, SPEC, Timeline([first, *rest], 2)).splits(0)[0].test
    assert sorted(set(range(299)) - set(test)) == list(range(10, 19))


def test_a_long_pool_is_sampled_and_keeps_its_rare_class(replay, monkeypatch):
    monkeypatch.setattr("analysis.active.replay.MAX_POOL", 60)
    assert np.bincount(replay.truth[replay.splits(0)[0].pool]).tolist() == [52, 20]


def test_label_noise_makes_that_share_of_answers_wrong(replay):
    (step,) = replay.campaign("random", replay.splits(0)[0], [0.5], 0, label_noise=0.3)
    asked = step.answers >= 0
    assert np.mean(step.answers[asked] != replay.truth[asked]) == pytest.approx(0.3, abs=0.08)


@pytest.mark.parametrize(("strategy", "reacts"), [("bgmm", True), ("uncertainty", False)])
def test_output_noise_reaches_a_strategy_that_reads_the_predicted_class(replay, strategy, reacts):
    split = replay.splits(0)[0]
    clean, noisy = (next(replay.campaign(strategy, split, [0.05], 0, rate)) for rate in (0, 0.4))
    assert np.any(clean.answers != noisy.answers) == reacts


def test_one_seizure_cannot_be_both_asked_about_and_tested():
    with pytest.raises(MissingDataError, match="two separate blocks"):
        Replay.of(DETECT, SPEC, seizure_timeline(1)).splits(0)


def test_the_table_names_the_first_round_that_comes_close():
    aucs = {"Default": np.linspace(0.82, 0.98, 9), "Random": np.full(9, 0.88)}
    cells = study.labels_needed(aucs, full=0.905, pool_size=1000).cells
    assert [row[1:] for row in cells] == [["150", "15%"], ["over 500", "over 50%"]]


def test_listing_strategies_and_studies_loads_no_scikit_learn():
    code = "import sys, analysis.active.studies; sys.exit('sklearn' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0


@pytest.mark.realdata
def test_the_studies_draw_every_strategy_on_a_real_patient(monkeypatch):
    smaller = {"SEEDS": 2, "SHARES": (0.05, 0.15), "NOISE_SEEDS": 1, "NOISE_SHARES": (0.1,)}
    for name, value in {**smaller, "OUTPUT_NOISE": (0.0, 0.4), "LABEL_NOISE": (0.0, 0.5)}.items():
        monkeypatch.setattr(study, name, value)
    progress = []
    patient = Patient.from_folder(DATA / "chbmit" / "chb02")
    given = StudyInput(DETECT, patient, on_progress=progress.append)
    charts = [chart for each in study.STUDIES for chart in each.run(given)]
    json.dumps([asdict(chart) for chart in charts], allow_nan=False)
    auc, _, _, _, wrong_labels = charts
    assert [series.name for series in auc.series] == [
        "Default (uncertain and varied)",
        *list(STRATEGIES.values())[1:],
        "All labels",
    ]
    default = auc.series[0]
    assert default.low[0] < default.y[0] < default.high[0]
    assert default.y[1] > auc.series[-1].y[0] - 0.05 > 0.8
    clean, noisy = np.mean([series.y for series in wrong_labels.series], axis=0)
    assert clean > noisy + 0.1
    assert progress[-1] == 1
    (marker,) = auc.markers
    assert marker.x == next(
        x for x, y in zip(default.x, default.y, strict=True) if y >= auc.series[-1].y[0] - 0.01
    )


def test_paired_intervals_follow_students_t():
    figures = benchmark.paired(np.array([[0.0, 2.0], [2.0, 4.0], [4.0, 6.0]]))
    assert figures["over_patients"] == pytest.approx([3 - 4.968, 3 + 4.968], abs=1e-3)
    assert figures["over_seeds"] == pytest.approx([3 - 12.706, 3 + 12.706], abs=1e-3)


def test_the_benchmark_reads_ready_made_features(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(benchmark, "ROUNDS", (0.05, 0.2))
    monkeypatch.setattr(benchmark, "SHARES", (0.05, 0.2))
    hour = np.tile(np.arange(6), 3)
    X = np.random.default_rng(0).standard_normal((18, 2, 3, 10))
    X[hour < 2] += 1.5
    np.savez(tmp_path / "Cat.npz", X=X, y=(hour < 2).astype(int), hour=hour)
    np.savez(tmp_path / "Calm.npz", X=X, y=np.zeros(18, dtype=int), hour=hour)
    results = json.loads(json.dumps(benchmark.evaluate(tmp_path, seeds=1), allow_nan=False))
    assert list(results["strategies"]) == list(STRATEGIES)
    assert min(results["all_labels"], results["strategies"]["default"]["0.2"]) > 0.95
    assert results["groups"]["confirmation"]["patients"] == ["Cat"]
    assert results["strategies"]["default"] == results["strategies"]["random"]
    assert (results["answers"]["hours"], results["answers"]["needed"]["default"]) == (3, 3)
    benchmark.print_tables(results)
    assert "Calm not replayed" in capsys.readouterr().out


def test_thinning_leaves_one_positive_in_so_many_and_the_test_whole(replay):
    (whole, *_), (thin, *_) = Case(replay).splits(0), Case(replay, one_in=50).splits(0)
    negatives, positives = np.bincount(replay.truth[thin.pool])
    assert (negatives, positives) == (np.sum(replay.truth[whole.pool] == 0), round(negatives / 49))
    np.testing.assert_array_equal(thin.test, whole.test)


@pytest.mark.realdata
def test_real_campaigns_settle_neither_at_the_first_chance_nor_never():
    stops = benchmark.stops(from_recordings(DATA / "chbmit" / "chb01"), seed=0)
    assert 6 < np.median([rounds for rounds, _ in stops]) < 20
    assert np.mean([gap for _, gap in stops]) > -0.02


def test_the_benchmark_refuses_an_empty_folder(tmp_path):
    with pytest.raises(InputError, match="no patient"):
        benchmark.evaluate(tmp_path, seeds=1)
