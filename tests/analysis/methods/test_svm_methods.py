"""`advisory-svm` and `channel-svm` with their studies, on a patient with a planted change."""

import json
from dataclasses import asdict, replace

import numpy as np
import pytest

from analysis.active.ambiguity import ambiguous, to_review
from analysis.alarms import ShareRule
from analysis.features.family import Layout
from analysis.methods import get_method
from analysis.model import Scored
from analysis.patient import Annotated, Patient
from analysis.simulation import SimulatedPatient
from analysis.studies import StudyInput, get_study
from analysis.timeline import Marks
from analysis.training import train
from tests.analysis.builders import NOON, recording, sine

SHORT = {"preictal_min": 5, "occurrence_min": 5, "horizon_min": 0, "margin_min": 0}
SHORT |= {"postictal_min": 0, "channels": "C3,C4"}
ADVISORY = get_method("advisory-svm", SHORT)
CHANNEL = get_method("channel-svm", SHORT | {"span_min": 2, "most_windows": 40})
ONSETS_S = (1000, 2600)


@pytest.fixture(scope="module")
def patient():
    """Simulated background, with a 20 Hz tone in C4 for the five minutes before each seizure."""
    quiet, telling = SimulatedPatient(hours=1, seizures=0, channels=2).render(0, 3600)
    for onset_s in ONSETS_S:
        telling[(onset_s - 300) * 256 : onset_s * 256] += sine(20, 300, amplitude=100)
    marks = Marks([(onset_s, onset_s + 20) for onset_s in ONSETS_S], [(0, 3600)])
    return Patient("tiny", [Annotated("a", recording({"C3": quiet, "C4": telling}), marks, NOON)])


def trained(method, patient):
    spec = patient.spec_for(method)
    return train(method, spec, patient.timeline(spec))


def study(name, method, patient):
    progress = []
    charts = get_study(name).run(StudyInput(method, patient, on_progress=progress.append))
    json.dumps([asdict(chart) for chart in charts], allow_nan=False)
    assert progress == sorted(progress) and progress[-1] == 1
    return charts


def records(table):
    return [dict(zip(table.columns, row, strict=True)) for row in table.cells]


def test_the_advisory_warns_at_126_of_an_hours_180_windows_sliding_or_in_blocks():
    end_s = 20.0 * np.arange(1, 361)
    positive = (end_s > 2000) & (end_s <= 2000 + 126 * 20)
    sliding, fixed = (
        get_method("advisory-svm", {"fixed_blocks": blocks}).alarm_rule()
        for blocks in (False, True)
    )
    [alarm] = sliding.alarms(end_s - 20, end_s, 1.0 * positive, positive)
    assert alarm.raised_s == 2000 + 126 * 20
    assert not fixed.alarms(end_s - 20, end_s, 1.0 * positive, positive)


def test_only_ambiguous_windows_that_raised_no_warning_go_to_review():
    scores = np.array([0.1, 0.3, 0.1, 0.1, 0.7, 0.9, 0.6, 0.1, 0.8, 0.25])
    end_s = np.arange(1.0, 11)
    scored = Scored(end_s - 1, end_s, scores, scores >= 0.5)
    assert np.flatnonzero(ambiguous(scores)).tolist() == [1, 4, 6, 9]
    assert np.flatnonzero(to_review(scored, ShareRule(1, 3, share=1))).tolist() == [1, 9]


def test_a_linear_advisory_shows_where_its_weight_lies(patient):
    learned = trained(replace(ADVISORY, feature_set="frequency"), patient).learned
    assert learned["channels"] == ["C4", "C3"]
    assert [chart["kind"] for chart in learned["charts"]] == ["head", "bar"]


def test_channel_svm_reports_what_it_chose(patient):
    learned = trained(CHANNEL, patient).learned
    head, bar, table, _ = learned["charts"]
    assert learned["channels"] == ["C4"]
    assert (head["kind"], bar["kind"], head["series"][0]["x"]) == ("head", "bar", ["C4", "C3"])
    assert {row[0] for row in table["cells"]} == {"Linear", "Polynomial", "RBF"}
    best = max(table["cells"], key=lambda row: row[-1])
    assert set(best[1].split(", ")) == set(learned["features"])


@pytest.mark.parametrize("channels", [("a",), ("a", "b", "c")])
def test_channel_svm_takes_foreign_features_and_admits_to_missing_blocks(channels):
    layout, y = Layout(channels, tuple("rstuvwxyz")), np.arange(80) // 40
    X = np.random.default_rng(0).standard_normal((80, len(layout.columns)))
    X[:, -1] += 6 * y
    learned = CHANNEL.learned(CHANNEL.classifier(layout, 0).fit(X, y, []), layout)
    assert (learned.channels, learned.features[0]) == ([channels[-1]], "z")
    assert "no second block" in learned.notes[-1]


def test_seven_classifiers_are_compared_on_three_feature_sets(patient):
    *bars, table = study("classifiers", ADVISORY, patient)
    rows = {(row["Features"], row["Classifier"]): row for row in records(table)}
    assert len(rows) == 21
    assert [len(series.y) for chart in bars for series in chart.series] == [7] * 9
    assert min(row["AUC"] for row in rows.values()) > 0.9
    # Centre, scale and weight for each of 16 features, a limit and a bias.
    assert rows["time", "SVM"]["Model size (kB)"] == 8 * (3 * 16 + 2) / 1000
    assert rows["time", "3-NN"]["Model size (kB)"] > rows["time", "LDA"]["Model size (kB)"]


def test_window_lengths_are_swept(patient):
    [chart] = study("window-length", ADVISORY, patient)
    auc = chart.series[-1]
    assert (len(auc.x), auc.x[0], auc.x[-1]) == (10, 1, 100)
    assert min(auc.y[:5]) > 0.9


def test_a_higher_share_warns_for_less_time(patient):
    *_, thresholds, ambiguity = study("threshold", ADVISORY, patient)
    rows = {row["Share"]: row for row in records(thresholds)}
    in_warning = [row["Time in warning"] for row in rows.values()]
    assert in_warning == sorted(in_warning, reverse=True) and in_warning[0] > in_warning[-1]
    assert (len(rows), rows[0.7]["Seizures predicted"], rows[0.7]["False warnings"]) == (20, 2, 0)
    assert [row[:2] for row in ambiguity.cells] == [
        ["preictal", 30],
        ["interictal", 148],
        ["all reviewed", 180],
    ]


def test_the_planted_channel_ranks_first_when_held_out(patient):
    head, _ = study("channel-ranking", CHANNEL, patient)
    [series] = head.series
    assert series.x == ["C4", "C3"]
    assert series.y[0] > 0.9 > 0.7 > series.y[1]


def test_every_subset_is_validated_with_the_methods_kernel(patient):
    table, scatter = study("feature-subsets", replace(CHANNEL, kernel="rbf"), patient)
    [series] = scatter.series
    assert (series.name, len(series.x)) == ("RBF", 63)
    assert records(table)[0]["Merit"] > 0.95
    assert len(set(zip(series.x, series.y, strict=True))) > 5
