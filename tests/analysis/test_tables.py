"""Tidy tables, as pandas reads them."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score
from sklearn.naive_bayes import GaussianNB

from analysis.alarms import Alarm
from analysis.charts import Chart, Series
from analysis.errors import InputError
from analysis.evaluation.cross_validation import cross_validate
from analysis.features import extract_features
from analysis.metrics.clips import clip_metrics
from analysis.patient import Patient
from analysis.tables import alarm_table, chart_table, feature_table, figure_row, score_table
from analysis.timeline import Marks
from tests.analysis.test_every_method import patient_of, plain


@pytest.fixture(scope="module")
def held_out():
    method, spec, timeline, _ = plain("detect")
    return cross_validate(method.with_classifier(GaussianNB()), spec, timeline)


def test_figures_are_one_flat_row(held_out):
    figures = held_out.figures()
    (row,) = pd.DataFrame(held_out.figure_table()).to_dict("records")
    assert all(value is None or np.isscalar(value) for value in row.values())
    assert (row["sensitivity_low"], row["sensitivity_high"]) == figures["sensitivity_interval"]
    assert row["window_sensitivity"] == held_out.windows.sensitivity != row["sensitivity"]
    assert figure_row(json.loads(json.dumps(figures))) == figure_row(figures)
    undefined = figure_row({**figures, "fp_per_hour_interval": None})
    assert list(undefined) == list(row) and undefined["fp_per_hour_high"] is None


def test_figures_over_clips_have_their_intervals(held_out):
    clips = clip_metrics(np.arange(3), np.ones(3, bool), np.array([0.9, 0.8, 0.1]), np.full(3, 0.5))
    (row,) = replace(held_out, clips=clips).figure_table()
    assert (row["clip_count"], row["clip_specificity_low"]) == (3, None)
    assert (row["clip_accuracy_low"], row["clip_accuracy_high"]) == clips.intervals["accuracy"]


def test_held_out_scores_give_the_figures_again(held_out):
    table = pd.DataFrame(held_out.score_table())
    seizure = table["class"] == "seizure"
    assert roc_auc_score(seizure, table.score) == pytest.approx(held_out.windows.auc)
    assert (seizure & table.positive).sum() == held_out.windows.true_positives
    assert table.groupby("recording").fold.unique().map(list).tolist() == [[1], [2], [3]]
    # Each excerpt's seizure begins at 70 s, and a window of 2 s counts if half of it is inside.
    assert table[seizure].groupby("recording").start_s.min().tolist() == [69, 69, 69]
    assert set(table.end_s - table.start_s) == {2}


def test_features_and_scores_line_up_by_recording_and_time():
    method, spec, _, model = plain("detect")
    first, second, _ = patient_of(method).recordings.values()
    timeline = Patient("two", [replace(second, marks=Marks()), first]).timeline(spec)
    features = pd.DataFrame(feature_table(method, spec, timeline))
    unread = features[features.recording == second.name]
    np.testing.assert_array_equal(unread[spec.names], extract_features(second.eeg, spec))
    assert unread["class"].isna().all() and not unread.reviewed.any()
    assert set(features["class"].dropna()) == {"seizure", "seizure-free"}
    some = pd.DataFrame(feature_table(method, spec, timeline, np.array([5, 100])))
    assert some.start_s.tolist() == [5, 6]

    joined = features.merge(pd.DataFrame(score_table(model, timeline)), on=["recording", "start_s"])
    np.testing.assert_array_equal(joined.score, model.score(timeline).scores)


def test_another_methods_timeline_is_refused():
    method, spec, _, model = plain("detect")
    other = plain("advisory-svm")[2]
    with pytest.raises(InputError, match="other features"):
        feature_table(method, spec, other)
    with pytest.raises(InputError, match="other features"):
        score_table(model, other)


def test_alarms_count_from_their_own_recording():
    timeline = plain("detect")[2]
    at_s = timeline.offsets_s[1]
    table = pd.DataFrame(alarm_table([Alarm(at_s + 70, at_s + 90, at_s + 76, 0.9)], timeline))
    assert table.to_numpy().tolist() == [["day 1", 70, 90, 76, 0.9]]
    assert list(pd.DataFrame(alarm_table([], timeline))) == list(table)


@pytest.mark.parametrize(
    ("chart", "expected"),
    [
        (
            Chart(
                "line",
                "",
                "Labeled (% of the pool)",
                "AUC",
                [Series("BGMM", [5], [0.8], [0.7], [0.9]), Series("All", [5], [1.0])],
            ),
            {
                "series": ["BGMM", "All"],
                "labeled_percent_of_the_pool": [5, 5],
                "auc": [0.8, 1.0],
                "auc_low": [0.7, None],
                "auc_high": [0.9, None],
            },
        ),
        (
            Chart("head", "", series=[Series("Gain", ["Cz"], [0.2])], value_label="Gain (bit)"),
            {"series": ["Gain"], "channel": ["Cz"], "gain_bit": [0.2]},
        ),
        (
            Chart("heatmap", "", "Patient", "Patient", [], ["a"], ["b", "c"], [[1, 2]], "AUC"),
            {"patient": ["a", "a"], "patient_2": ["b", "c"], "auc": [1, 2]},
        ),
        (
            Chart("table", "", columns=["Strategy", "Labels"], cells=[["BGMM", "over 9"]]),
            {"strategy": ["BGMM"], "labels": ["over 9"]},
        ),
    ],
    ids=lambda value: getattr(value, "kind", ""),
)
def test_a_chart_has_a_row_for_each_observation(chart, expected):
    assert chart_table(chart) == expected
    assert list(pd.DataFrame(chart_table(chart))) == list(expected)
