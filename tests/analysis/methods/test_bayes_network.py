"""MDL discretization, CFS, K2 and the network that is built from them."""

from itertools import combinations

import numpy as np
import pytest
from sklearn.metrics import normalized_mutual_info_score
from sklearn.naive_bayes import CategoricalNB
from sklearn.utils.estimator_checks import check_estimator

from analysis.classifiers.stored import restore
from analysis.methods.hilbert_bayes.cfs import CfsSelector, best_first, symmetric_uncertainty
from analysis.methods.hilbert_bayes.discretization import binned, mdl_cuts
from analysis.methods.hilbert_bayes.estimator import BayesNetwork
from analysis.methods.hilbert_bayes.k2 import k2_score


def shifted(shifts, rows=2000, seed=0):
    """Independent unit normals, each moved by its shift in the second class."""
    y = np.arange(rows) % 2
    return np.random.default_rng(seed).normal(size=(rows, len(shifts))) + np.outer(y, shifts), y


def dependent(seed):
    """Column 2 is a noisy echo of column 0. Column 1 depends on the class alone."""
    X, y = shifted([2.0, 1.5, 0.0], seed=seed)
    X[:, 2] = X[:, 0] + 0.7 * X[:, 2]
    return X, y


@pytest.mark.parametrize(
    ("values", "classes", "cuts"),
    [
        # The cut saves 4 bits, and costs log2(3) + log2(7) - 2 = 2.39.
        (range(4), [0, 0, 1, 1], [1.5]),
        # The best saves 1.25 bits, and costs 4.23.
        (range(4), [0, 1, 0, 1], []),
        # 5 H(1/5) = 3.61 against 2 + log2(7) - 2 H(1/5) = 3.36, and then 4.14 against 4.21.
        (range(5), [0, 0, 0, 0, 1], [3.5]),
        (range(7), [0, 0, 0, 0, 0, 0, 1], []),
        (range(90), [0] * 30 + [1] * 30 + [0] * 30, [29.5, 59.5]),
        ([3] * 40, [0] * 20 + [1] * 20, []),
        ([1] * 22 + [2] * 18, [0] * 20 + [1] * 20, [1.5]),
    ],
)
def test_a_cut_must_save_more_bits_than_it_costs(values, classes, cuts):
    assert mdl_cuts(np.array(values, dtype=float)[:, None], np.array(classes))[0].tolist() == cuts


def test_symmetric_uncertainty_is_scikit_learns_normalized_mutual_information():
    rng = np.random.default_rng(0)
    other = rng.integers(3, size=300)
    bins = np.array([other, other + rng.integers(3, size=300), rng.integers(2, size=300)])
    expected = [normalized_mutual_info_score(row, other) for row in bins]
    np.testing.assert_allclose(symmetric_uncertainty(bins, other), expected)


def test_best_first_backtracks_where_a_greedy_search_stops():
    # Feature 0 is the best alone, but overlaps both others. They reach 0.9 / √2 together.
    relevance = np.array([0.5, 0.45, 0.45])
    overlap = np.array([[1, 0.9, 0.9], [0.9, 1, 0], [0.9, 0, 1]])
    assert best_first(relevance, overlap.__getitem__, patience=1) == ([0], 0.5)
    chosen, merit = best_first(relevance, overlap.__getitem__, patience=5)
    assert (sorted(chosen), merit) == ([1, 2], pytest.approx(0.9 / 2**0.5))


def test_cfs_finds_the_subset_that_an_exhaustive_search_does():
    X, y = shifted([1.5, 1.2, 0.4, 1.0, 0.0, 1.3])
    X[:, 1] = X[:, 0] + 0.3 * X[:, 1]
    bins = [*binned(X, mdl_cuts(X, y)), y]
    related = np.array([[normalized_mutual_info_score(a, b) for a in bins] for b in bins])
    merits = {
        subset: related[-1, subset].sum() / np.sqrt(related[np.ix_(subset, subset)].sum())
        for size in range(1, 7)
        for subset in combinations(range(6), size)
    }
    fitted = CfsSelector().fit(X, y)
    assert tuple(fitted.get_support(indices=True)) == max(merits, key=merits.get)
    assert fitted.merit_ == pytest.approx(max(merits.values()))


@pytest.mark.parametrize("shifts", [[1.5, 1.5, 1.5, 0], [2.2, 1.5, 1.5, 0]])
def test_cfs_drops_a_planted_copy_and_noise(shifts):
    X, y = shifted(shifts)
    with_copy = np.column_stack([X, 3 * X[:, 0] + 1])
    assert CfsSelector().fit(with_copy, y).get_support(indices=True).tolist() == [0, 1, 2]


def test_the_k2_score_of_a_small_table():
    # (r - 1)! / (N + r - 1)! times the counts' factorials: 3! 1! / 5! and 0! 2! / 3!.
    assert np.exp(k2_score(np.array([[3, 1], [0, 2]]))) == pytest.approx(1 / 20 * 1 / 3)


def test_k2_learns_a_planted_dependency_and_no_other():
    fitted = BayesNetwork(max_parents=3).fit(*dependent(0))
    edges = {
        (fitted.columns_[parent], fitted.columns_[node])
        for node, parents in enumerate(fitted.parents_)
        for parent in parents
    }
    assert edges == {(0, 2)}


def test_the_learned_edge_keeps_an_echo_from_counting_twice():
    X, y = dependent(1)
    losses = [
        -np.log(BayesNetwork(parents).fit(*dependent(0)).predict_proba(X)[range(len(y)), y]).mean()
        for parents in (1, 2)
    ]
    assert losses[1] < 0.95 * losses[0]


@pytest.mark.parametrize("most", [1, 2, 3])
def test_a_node_takes_as_many_parents_as_it_needs_and_is_allowed(most):
    X, y = shifted([2.0, 2.0, 0.0], rows=6000)
    X[:, 2] = X[:, 0] + X[:, 1] + X[:, 2] * 0.2 - 3 * y
    assert max(map(len, BayesNetwork(most).fit(X, y).parents_)) == most - 1


@pytest.mark.parametrize("prior", [None, 0.1])
def test_with_one_parent_it_is_naive_bayes_on_the_bins(prior):
    X, y = dependent(0)
    X, y = X[(y == 0) | (X[:, 1] > 1)], y[(y == 0) | (X[:, 1] > 1)]
    bins = binned(X, mdl_cuts(X, y)).T
    naive = CategoricalNB(alpha=0.5, class_prior=prior and [1 - prior, prior]).fit(bins, y)
    fitted = BayesNetwork(1, prior).fit(X, y)
    np.testing.assert_allclose(fitted.predict_proba(X), naive.predict_proba(bins), atol=1e-12)


@pytest.mark.parametrize("parents", [1, 2, 3])
@pytest.mark.parametrize("selector", [None, CfsSelector()])
def test_stored_arrays_predict_as_the_fitted_estimator(parents, selector):
    X, y = shifted([0.0, 2.0, 2.0, 0.0], rows=6000)
    X[:, 3] += X[:, 1] + X[:, 2] - 2 * y
    fitted = BayesNetwork(parents, 0.1, selector).fit(X, y)
    unseen = 2 * shifted([0.0] * 4, seed=1)[0]
    unseen[0, fitted.columns_] = [cuts[0] for cuts in fitted.cuts_]
    stored = restore(fitted.stored().kind, fitted.stored().arrays())
    np.testing.assert_allclose(stored.log_odds(unseen), fitted.decision_function(unseen), atol=1e-9)


@pytest.mark.parametrize("selector", [None, CfsSelector()])
def test_without_a_useful_feature_every_row_gets_the_prior(selector):
    X, y = shifted([0.0, 0.0])
    X[:, 1] = 0
    fitted = BayesNetwork(prior=0.1, selector=selector).fit(X, y)
    np.testing.assert_allclose(fitted.predict_proba(X)[:, 1], 0.1)
    np.testing.assert_allclose(fitted.stored().log_odds(X), np.full(len(X), np.log(1 / 9)))


@pytest.mark.parametrize("settings", [{"max_parents": 0}, {"prior": 1.0}])
def test_impossible_parameters_are_refused(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        BayesNetwork(**settings).fit(*dependent(0))


@pytest.mark.filterwarnings("ignore:No features were selected")
@pytest.mark.parametrize("estimator", [CfsSelector(), BayesNetwork(selector=CfsSelector())])
def test_scikit_learns_conventions(estimator):
    check_estimator(estimator, on_skip=None)
