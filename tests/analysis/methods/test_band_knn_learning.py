"""The selectors and classifiers of band-knn."""

import numpy as np
import pytest
from sklearn.metrics import matthews_corrcoef, mutual_info_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.utils.estimator_checks import check_estimator

from analysis.classifiers.neighbours.estimator import Neighbours
from analysis.classifiers.stored import restore
from analysis.methods.band_knn.estimator import FilteredNeighbours
from analysis.methods.band_knn.gain_filter import GainFilter, information_gain
from analysis.methods.band_knn.matthews import KS, RATIOS, best_draw, held_out_mcc, matthews


def examples(rows=300, columns=6, every=10, telling=(0, 1), by=2.0, seed=0):
    X, y = (
        np.random.default_rng(seed).standard_normal((rows, columns)),
        np.arange(rows) % every == 0,
    )
    X[np.ix_(y, telling)] += by
    return X, y


def halves(rows=300):
    first, second = np.split(np.arange(rows), 2)
    return [(first, second), (second, first)]


@pytest.mark.parametrize("estimator", [Neighbours(), GainFilter(), FilteredNeighbours()], ids=repr)
def test_estimators_follow_the_conventions_of_scikit_learn(estimator):
    check_estimator(estimator, on_skip=None)


@pytest.mark.parametrize("k", [1, 3, 7])
def test_the_vote_is_that_of_scikit_learn_with_ties_graded(k):
    (X, y), (unseen, _) = examples(every=3), examples(seed=1)
    fitted = Neighbours(k).fit(X, y)
    scaled = fitted.stored().scaled
    share = KNeighborsClassifier(k).fit(scaled(X), y).predict_proba(scaled(unseen))[:, 1]
    np.testing.assert_array_equal(fitted.predict(unseen), share > 0.5)
    np.testing.assert_array_equal(
        np.floor(fitted.predict_proba(unseen)[:, 1] * (k + 1)), np.rint(share * k)
    )
    assert len(np.unique(fitted.decision_function(unseen))) == len(unseen)


def test_units_do_not_change_the_vote():
    X, y = examples()
    stretched = X * [1e-6, 1, 1e6, 1, 1, 1] + 3
    np.testing.assert_allclose(
        Neighbours().fit(stretched, y).decision_function(stretched),
        Neighbours().fit(X, y).decision_function(X),
        atol=1e-4,
    )


@pytest.mark.parametrize("estimator", [Neighbours(9), FilteredNeighbours()], ids=repr)
@pytest.mark.parametrize("X", [np.zeros((4, 3)), np.eye(4)], ids=["flat", "distinct"])
def test_odds_stay_finite_with_fewer_examples_than_neighbours(estimator, X):
    assert np.isfinite(estimator.fit(X, [0, 0, 0, 1]).decision_function(X)).all()


@pytest.mark.parametrize(
    "estimator", [Neighbours(3), FilteredNeighbours(GainFilter(least_features=3), 2)], ids=repr
)
def test_a_stored_classifier_predicts_what_the_fitted_one_did(estimator, tmp_path):
    (X, y), (unseen, _) = examples(), examples(seed=1)
    stored = estimator.fit(X, y, halves()).stored()
    np.savez(tmp_path / "model.npz", **stored.arrays())
    with np.load(tmp_path / "model.npz") as arrays:
        restored = restore(stored.kind, dict(arrays))
    np.testing.assert_allclose(restored.log_odds(unseen), estimator.decision_function(unseen))


def test_gain_is_mutual_information_over_class_entropy():
    X, y = examples(rows=200, every=2)
    X[:, 4], X[:, 5] = y, 7
    deciles = X[:, :4].argsort(axis=0).argsort(axis=0) // 20
    expected = [mutual_info_score(y, column) / np.log(2) for column in deciles.T]
    np.testing.assert_allclose(information_gain(X, y.astype(int)), [*expected, 1, 0], atol=1e-9)


def test_a_feature_must_pass_both_thresholds_on_a_balanced_sample():
    X, y = examples(rows=31_600, every=316, telling=(0, 1), by=6)
    X[:, 1] *= -1
    X[:, 2] = np.where(y, 0, np.where(X[:, 2] > 0, 5, -5))  # all gain and no correlation
    X[:, 3] += 2.7 * y  # correlation, but too little gain
    fitted = GainFilter(least_features=1).fit(X, y)
    assert fitted.get_support(indices=True).tolist() == [0, 1]
    assert GainFilter(least_features=1, least_correlation=0).fit(X, y).get_support()[2]
    assert GainFilter(least_features=1, least_gain=0).fit(X, y).get_support()[3]


def test_the_best_22_make_up_the_number_and_copies_come_last():
    X, y = examples(columns=60, every=2, telling=range(22), by=1.5)
    X[:, 59] = 2 * X[:, 0]
    fitted = GainFilter().fit(X, y)
    assert fitted.passed_ == 0
    assert fitted.get_support(indices=True).tolist() == list(range(22))
    assert GainFilter(least_features=60).fit(X, y).get_support().all()


def test_features_come_only_from_the_best_channels():
    X, y = examples(columns=40, every=2, telling=(*range(10, 15), *range(30, 40), 0))
    fitted = GainFilter(channels=4, most_channels=2).fit(X, y)
    assert fitted.channels_.tolist() == [3, 1]
    assert set(fitted.columns_ // 10) == {1, 3}


def test_mcc_is_that_of_scikit_learn():
    truth, called = np.random.default_rng(0).random((2, 50)) < 0.3
    assert matthews(truth, called) == pytest.approx(matthews_corrcoef(truth, called))
    assert matthews(truth, np.ones(50, dtype=bool)) == 0


def test_draws_are_judged_on_the_whole_of_each_held_out_block():
    X, y = examples()
    drawn, called = y | (np.arange(300) % 7 == 0), np.zeros(300, dtype=bool)
    for train, test in halves():
        rows = train[drawn[train]]
        called[test] = KNeighborsClassifier(3).fit(X[rows], y[rows]).predict(X[test])
    assert held_out_mcc(X, y, drawn, halves(), [3]) == pytest.approx([matthews_corrcoef(y, called)])


def test_more_draws_keep_the_ratio_and_never_lower_the_mcc():
    X, y = examples()
    kept = [best_draw(X, y, 2, halves(), seed=0, draws=draws) for draws in range(1, 11)]
    scores = [held_out_mcc(X, y, drawn, halves(), [1])[0] for drawn in kept]
    assert {(drawn[y].sum(), drawn[~y].sum()) for drawn in kept} == {(30, 60)}
    assert scores == sorted(scores) and scores[-1] > scores[0]


def test_the_search_takes_the_best_of_99_pairs():
    fitted = FilteredNeighbours(ratio=1, k=1, search=True).fit(*examples(), halves())
    mcc = fitted.search_mcc_
    assert mcc.shape == (9, 11)
    assert mcc[RATIOS.index(fitted.ratio_), KS.index(fitted.k_)] == pytest.approx(mcc.max())
    assert mcc.max() > mcc[0, 0]


def test_the_search_keeps_the_given_pair_among_equals():
    fitted = FilteredNeighbours(search=True).fit(*examples(telling=range(6), by=30), halves())
    assert (fitted.ratio_, fitted.k_) == (20, 7)


@pytest.mark.parametrize("splits", [[], [(np.arange(1, 9), np.arange(9, 300))]])
def test_splits_that_cannot_judge_leave_the_settings_alone(splits):
    fitted = FilteredNeighbours(ratio=3, search=True).fit(*examples(), splits)
    assert (fitted.search_mcc_, fitted.k_, fitted.class_counts_) == (None, 7, (90, 30))
