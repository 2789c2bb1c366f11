import numpy as np
import pytest
from scipy import stats
from sklearn import metrics

from analysis.metrics.intervals import binomial_interval, poisson_interval
from analysis.metrics.windows import window_metrics


@pytest.mark.parametrize(("hits", "trials"), [(0, 1), (0, 7), (6, 7), (7, 7), (40, 100)])
def test_the_binomial_interval_is_scipys_exact_one(hits, trials):
    expected = stats.binomtest(hits, trials).proportion_ci(method="exact")
    assert binomial_interval(hits, trials) == pytest.approx(tuple(expected))


@pytest.mark.parametrize("events", [1, 4, 90])
def test_the_poisson_interval_leaves_equal_tails(events):
    low, high = poisson_interval(events, hours=38)
    assert stats.poisson.sf(events - 1, 38 * low) == pytest.approx(0.025)
    assert stats.poisson.cdf(events, 38 * high) == pytest.approx(0.025)


def test_no_false_alarm_in_ten_minutes_still_allows_22_an_hour():
    assert poisson_interval(0, hours=1 / 6) == pytest.approx((0, 22.13), abs=0.01)


def test_nothing_observed_gives_no_interval():
    assert binomial_interval(0, 0) is None
    assert poisson_interval(0, 0) is None


def test_window_figures_match_scikit_learn():
    rng = np.random.default_rng(0)
    truth = rng.random(500) < 0.2
    scores = truth + rng.normal(size=500)
    predicted = scores > 0.7
    ours = window_metrics(truth, scores, predicted)
    assert ours.balanced_accuracy == pytest.approx(
        metrics.balanced_accuracy_score(truth, predicted)
    )
    assert ours.mcc == pytest.approx(metrics.matthews_corrcoef(truth, predicted))
    assert ours.sensitivity == pytest.approx(metrics.recall_score(truth, predicted))
    assert ours.specificity == pytest.approx(metrics.recall_score(~truth, ~predicted))
    assert ours.ppv == pytest.approx(metrics.precision_score(truth, predicted))
    assert ours.npv == pytest.approx(metrics.precision_score(~truth, ~predicted))


def test_one_class_leaves_auc_undefined():
    nothing = np.zeros(5, dtype=bool)
    ours = window_metrics(nothing, np.zeros(5), nothing)
    assert (ours.auc, ours.sensitivity, ours.mcc, ours.specificity) == (None, None, None, 1)
