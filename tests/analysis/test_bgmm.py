import numpy as np
import pytest
from scipy.stats import multivariate_normal

from analysis.active.bgmm import Bgmm, fit_bgmm
from analysis.errors import MissingDataError
from analysis.targets import UNKNOWN

PLANTED = Bgmm(
    weights=np.array([0.7, 0.3]),
    means=np.array([[0.0, 0.0], [2.0, 1.0]]),
    covariances=np.array([[[1.0, 0.5], [0.5, 1.0]], [[0.6, -0.2], [-0.2, 1.5]]]),
    crisp_rates=np.array([0.15, 0.8]),
)


def draw(rows, labeled):
    rng = np.random.default_rng(0)
    truth = (rng.random(rows) < PLANTED.weights[1]).astype(int)
    both = zip(PLANTED.means, PLANTED.covariances, strict=True)
    points = np.array([rng.multivariate_normal(*each, rows) for each in both])[
        truth, np.arange(rows)
    ]
    crisp = rng.random(rows) < PLANTED.crisp_rates[truth]
    return points, crisp, np.where(np.arange(rows) < labeled, truth, UNKNOWN)


def test_the_density_is_weight_times_gaussian_times_bernoulli():
    points, crisp, _ = draw(20, 0)
    gaussian = multivariate_normal(PLANTED.means[1], PLANTED.covariances[1]).pdf(points)
    expected = 0.3 * gaussian * np.where(crisp, 0.8, 0.2)
    np.testing.assert_allclose(np.exp(PLANTED.log_joint(points, crisp)[:, 1]), expected)


def test_the_mixture_recovers_its_own_parameters():
    fitted = fit_bgmm(*draw(20_000, 50), shrinkage=0, tolerance=1e-8).mixture
    np.testing.assert_allclose(fitted.weights, PLANTED.weights, atol=0.02)
    np.testing.assert_allclose(fitted.means, PLANTED.means, atol=0.05)
    np.testing.assert_allclose(fitted.covariances, PLANTED.covariances, atol=0.08)
    np.testing.assert_allclose(fitted.crisp_rates, PLANTED.crisp_rates, atol=0.02)


def test_the_unregularized_likelihood_never_falls():
    history = fit_bgmm(*draw(1000, 200), shrinkage=0, most_steps=40, tolerance=0).log_likelihoods
    assert history[-1] > history[0] + 10
    assert np.diff(history).min() > -1e-5


def test_labeled_rows_keep_their_class_against_the_evidence():
    points, crisp, classes = draw(1000, 50)
    points[0], crisp[0], classes[0] = PLANTED.means[0], False, 1
    fit = fit_bgmm(points, crisp, classes)
    assert fit.mixture.log_odds(points[:1], crisp[:1]) < 0
    np.testing.assert_array_equal(fit.responsibilities[:50, 1], classes[:50])


def test_a_constant_column_and_a_class_of_one_row_stay_finite():
    points = np.column_stack([np.arange(30.0), np.ones(30)])
    crisp, classes = np.zeros(30, dtype=bool), np.repeat([0, 1], [29, 1])
    assert np.isfinite(fit_bgmm(points, crisp, classes).mixture.log_odds(points, crisp)).all()


def test_the_mixture_needs_both_classes():
    with pytest.raises(MissingDataError, match="each class"):
        fit_bgmm(*draw(100, 0))
