import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from analysis.classifiers.platt import fit_platt
from analysis.classifiers.svm.estimator import PlattSvm
from analysis.classifiers.undersampling import undersample


def two_classes(seed, rows=300):
    rng = np.random.default_rng(seed)
    y = (rng.random(rows) < 0.3).astype(int)
    return (rng.standard_t(3, (rows, 5)) + y[:, None]) * [1, 10, 100, 0.01, 0] + 7, y


@pytest.mark.parametrize("kernel", ["rbf", "linear"])
@pytest.mark.parametrize("robust", [False, True])
def test_stored_arrays_predict_as_the_fitted_estimator(kernel, robust):
    fitted, unseen = PlattSvm(kernel, robust=robust).fit(*two_classes(0)), two_classes(1)[0]
    np.testing.assert_allclose(
        fitted.stored().log_odds(unseen), fitted.decision_function(unseen), atol=1e-9
    )


def test_calibration_only_rescales_a_plain_standardized_svm():
    plain = make_pipeline(StandardScaler(), SVC(gamma="auto", class_weight="balanced"))
    unseen = two_classes(1)[0]
    decisions = [m.fit(*two_classes(0)).decision_function(unseen) for m in (plain, PlattSvm())]
    assert np.corrcoef(decisions)[0, 1] > 0.99999


def test_platt_scaling_finds_the_log_odds_at_equal_priors():
    # Unit normals at -0.5 and 1.5 have the log likelihood ratio 2x - 1.
    positive = np.arange(40_000) < 8000
    decisions = np.random.default_rng(0).normal(np.where(positive, 1.5, -0.5))
    assert fit_platt(decisions, positive) == pytest.approx((2, -1), abs=0.08)


def test_held_out_calibration_is_unsure_about_noise():
    X, y = np.random.default_rng(0).normal(size=(200, 30)), np.arange(200) % 2
    first, second = np.arange(100), np.arange(100, 200)
    calibrated = PlattSvm().fit(X, y, [(first, second), (second, first)])
    assert np.abs(calibrated.predict_proba(X) - 0.5).mean() < 0.15
    assert np.abs(PlattSvm().fit(X, y).predict_proba(X) - 0.5).mean() > 0.35


@pytest.mark.parametrize(
    ("counts", "ratio", "expected"),
    [
        ((900, 30), 1, [30, 30]),
        ((30, 900), 1, [30, 30]),
        ((900, 30), 5, [150, 30]),
        ((900, 900), 5, [200, 200]),
    ],
)
def test_undersampling_meets_its_ratio_and_cap(counts, ratio, expected):
    classes = np.repeat([0, 1], counts)
    chosen = undersample(classes, np.zeros(len(classes), dtype=bool), ratio, 200, seed=0)
    assert np.bincount(classes[np.unique(chosen)]).tolist() == expected


def test_undersampling_never_drops_an_experts_label():
    classes, keep = np.repeat([0, 1], [900, 10]), np.arange(910) % 50 == 0
    assert set(np.flatnonzero(keep)) <= set(undersample(classes, keep, 1, 200, seed=0))
