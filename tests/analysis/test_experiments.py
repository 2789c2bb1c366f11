"""Methods by patients: statistics against scipy, tidy tables, caveats and charts."""

import json
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.linear_model import LogisticRegression

from analysis.errors import InputError
from analysis.evaluation.cross_validation import cross_validate
from analysis.experiments import Outcome, Results, caveats, charts, run_experiment, statistics
from analysis.experiments.figures import FIGURES
from analysis.methods import get_method
from tests.analysis.test_split_and_clusters import METHOD, OTHERS, person


@given(st.lists(st.integers(-4, 4), min_size=2, max_size=8))
def test_the_signed_rank_test_is_exact_with_ties_and_zeros(differences):
    moved = np.array([d for d in differences if d])
    ranks = stats.rankdata(np.abs(moved))
    signs = (np.arange(2 ** len(moved))[:, None] >> np.arange(len(moved))) % 2 * 2 - 1
    expected = np.mean(np.abs(signs @ ranks) >= abs(np.sign(moved) @ ranks))
    own = 0.7 + np.array(differences) / 10
    assert statistics.signed_rank_p(own, [0.7] * len(own)) == pytest.approx(expected)


@pytest.mark.parametrize("patients", [6, 12, 40])
def test_paired_figures_agree_with_scipy(patients):
    own, other = np.random.default_rng(patients).normal([[0.4], [0]], 1, (2, patients))
    exact = stats.wilcoxon(own, other, method="exact").pvalue
    assert statistics.signed_rank_p(own, other) == pytest.approx(exact)
    interval = stats.ttest_rel(own, other).confidence_interval()
    assert statistics.paired_difference(own, other)["interval"] == pytest.approx(tuple(interval))


def test_holm_steps_down():
    assert statistics.holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def test_the_fewest_patients_that_can_show_a_difference():
    few, enough = (
        statistics.signed_rank_p(np.arange(1, count + 1), np.zeros(count))
        for count in (statistics.MIN_PATIENTS_TO_TEST - 1, statistics.MIN_PATIENTS_TO_TEST)
    )
    assert few > statistics.SIGNIFICANT > enough


def outcome(patient, method, auc=0.9, caught=4, false=0, hours=10.0, curve=(), **how):
    figures = {
        **{"auc": auc, "balanced_accuracy": auc, "clips": None, "folds": 4},
        "windows": {"sensitivity": auc, "specificity": auc},
        **{"seizures": 4, "caught": caught, "sensitivity": caught / 4, "false_alarms": false},
        **{"background_hours": hours, "tested_hours": hours + 1, "fp_per_hour": false / hours},
    }
    rows = [
        {"point": point, "caught": found, "false_alarms": wrong, "time_in_warning": None}
        | {"window_specificity": 0.1 if point < 0.1 else 0.9}
        for point, found, wrong in (*curve, (1.0, 0, 0))
    ]
    roc = {"fpr": [0, 0, 1], "tpr": [0, auc, 1]}
    details = {"notes": [], "left_out": [], "curve": rows, "roc": roc}
    return Outcome(
        patient, method, **{"purpose": "detection", **how}, figures=figures, details=details
    )


def row(rows, **wanted):
    (found,) = [each for each in rows if wanted.items() <= each.items()]
    return found


def test_methods_are_paired_by_patient_and_not_by_place():
    results = Results(
        [
            *(outcome(code, "a", auc) for code, auc in [("p", 0.9), ("q", 0.9), ("r", 0.8)]),
            outcome("alone", "a", 0.1),
            *(outcome(code, "b", auc) for code, auc in [("r", 0.6), ("q", 0.9), ("p", 0.8)]),
            Outcome("alone", "b", "detection", not_measured="Too little."),
        ]
    )
    paired = row(results.differences(), figure="auc")
    # The differences 0.1, 0 and 0.2 have a deviation of 0.1, and t(0.975, 2) is 4.303.
    assert (paired["low"], paired["high"]) == pytest.approx((-0.1484, 0.3484), abs=1e-4)
    assert (paired["patients"], paired["better_on"], paired["worse_on"]) == (3, 2, 0)
    assert row(results.means(), method="a", figure="auc")["mean"] == pytest.approx(0.675)
    assert any("means cannot be compared" in note for note in caveats.of_figures(results))


def test_fewer_false_alarms_are_better():
    results = Results([outcome(c, m, false=n) for m, n in [("a", 1), ("b", 5)] for c in "pq"])
    paired = row(results.differences(), figure="fp_per_hour")
    assert (paired["difference"], paired["better_on"], paired["worse_on"]) == (-0.4, 2, 0)


def test_patients_who_all_score_perfectly_still_leave_doubt():
    means = Results([outcome(code, "a", hours=1.0) for code in "pqr"]).means()
    # No event in 3 h allows -ln(0.025) / 3 an hour, and 12 of 12 allow 0.025 ** (1 / 12).
    assert row(means, figure="fp_per_hour")["high"] == pytest.approx(1.2296, abs=1e-4)
    assert row(means, figure="sensitivity")["low"] == pytest.approx(0.7354, abs=1e-4)


def test_excerpts_give_no_rate_and_say_so():
    results = Results([outcome("long", "a", false=5), outcome("short", "a", hours=0.1)])
    assert results.values("a", "fp_per_hour") == {"long": 0.5}
    assert "no false alarm rate (FP/h) for short" in caveats.of_figures(results)[0]
    (chart,) = charts.trade_offs(Results([outcome(code, "a", hours=0.1) for code in "pq"]))
    assert "ROC" in chart.note and chart.series[0].y[-1] == 1


def test_simulated_patients_and_predictors_are_kept_apart():
    results = Results(
        [
            *(outcome(code, method) for method in "ab" for code in "pq"),
            *(outcome(code, "a", 0.1, simulated=True) for code in "st"),
            *(outcome(code, "warns", purpose="prediction") for code in "pq"),
        ]
    )
    assert [part.methods for part in results.parts()] == [["a", "b"], ["warns"], ["a"]]
    assert {(r["method"], r["other"]) for r in results.differences()} == {("a", "b")}
    assert row(results.means(), method="a", figure="auc", simulated=False)["mean"] == 0.9
    assert "simulated" in caveats.of_figures(results.parts()[-1])[0]


def test_the_curve_pools_counts_and_ends_before_false_alarms_run_together():
    first = outcome("p", "a", hours=10.0, curve=[(0.05, 4, 1), (0.5, 4, 30), (0.9, 2, 3)])
    second = outcome("q", "a", hours=30.0, curve=[(0.05, 4, 1), (0.5, 3, 10), (0.9, 0, 1)])
    (chart,) = charts.trade_offs(Results([first, second]))
    points = list(dict.fromkeys(zip(chart.series[0].x, chart.series[0].y, strict=True)))
    assert points == [(0, 0), (0.1, 0.25), (1.0, 0.875)]


def test_a_lone_false_alarm_at_a_strict_point_does_not_end_the_curve():
    (chart,) = charts.trade_offs(Results([outcome("p", "a", curve=[(0.5, 4, 0), (0.9, 1, 1)])]))
    assert max(chart.series[0].y) == 1


@pytest.fixture(scope="module")
def cohort():
    return [person("two", 3, 3), person("three", 20, 20, 20), person("one", 3)]


@pytest.fixture(scope="module")
def results(cohort):
    methods = [METHOD, METHOD.with_classifier(LogisticRegression())]
    return run_experiment(methods, cohort, seed=3, label_curves=True, simulated=True)


def test_an_experiment_gives_each_patients_own_evaluation(cohort, results):
    spec = cohort[1].spec_for(METHOD)
    alone = cross_validate(METHOD, spec, cohort[1].timeline(spec), seed=3)
    assert results.methods == ["baseline", "baseline (LogisticRegression)"]
    assert results.outcomes[1].figures == alone.figures()


def test_pandas_takes_every_table(results):
    table = pd.DataFrame(results.by_patient()).set_index(["method", "patient"]).loc["baseline"]
    assert table["seizures"].fillna(0).tolist() == [2, 3, 0]
    assert "second seizure" in table.loc["one", "not_measured"]
    assert pd.DataFrame(results.totals())["seizures"].tolist() == [5, 5]
    for rows in (results.means(), results.differences(), results.label_curves()):
        assert pd.DataFrame(rows)["simulated"].all()


def test_label_curves_are_means_over_patients(results):
    table = pd.DataFrame(results.label_curves()).query("method == 'baseline'")
    chart = charts.label_complexity(results)[0]
    expected = table.query("strategy == 'random'").groupby("share")["auc"].mean()
    assert row([asdict(s) for s in chart.series], name="Random")["y"] == pytest.approx(
        expected.tolist()
    )
    assert "Mean of 2 patients" in chart.note
    drawn = [*charts.trade_offs(results), charts.means(results, FIGURES["auc"]), chart]
    json.dumps([asdict(each) for each in drawn], allow_nan=False)


def test_one_person_under_two_codes_trains_neither():
    results = run_experiment(
        [METHOD], OTHERS[:1], "other-patients", sources=OTHERS, same_person=[{"slow1", "slow2"}]
    )
    assert results.outcomes[0].details["trained_on"] == ["fast1", "fast2"]


def test_detect_says_whom_its_network_has_met(cohort):
    results = run_experiment([get_method("detect", {"smoothing_s": 2})], cohort[:1])
    (note,) = [note for note in caveats.of_figures(results) if "CHB-MIT" in note]
    assert note.startswith("detect (smoothing_s = 2.0): ")


def test_nothing_is_counted_twice(cohort):
    with pytest.raises(InputError, match="baseline is given twice"):
        run_experiment([METHOD, replace(METHOD)], cohort)
    with pytest.raises(InputError, match="two is given twice"):
        run_experiment([METHOD], cohort * 2)
