import numpy as np
import pytest
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.estimator_checks import check_estimator

from analysis.classifiers.stored import restore
from analysis.classifiers.svm.estimator import PlattSvm
from analysis.errors import MissingDataError
from analysis.methods.advisory_svm.estimator import ClassicClassifier
from analysis.methods.channel_svm.candidates import Rates
from analysis.methods.channel_svm.channel_ranking import ChannelRanker
from analysis.methods.channel_svm.estimator import ChannelSearchSvm
from analysis.methods.channel_svm.subset_search import SubsetSearch

CLASSIC = [ClassicClassifier(kind) for kind in ("logistic", "naive-bayes", "lda", "qda")]
QUICK_SEARCH = SubsetSearch(kernels=("rbf",), exhaustive_up_to=2)
ROWS = np.arange(240)
BLOCKS = [(ROWS[:120], ROWS[120:]), (ROWS[120:], ROWS[:120])]


def noise(columns, seed=0):
    return np.random.default_rng(seed).standard_normal((len(ROWS), columns)), ROWS // 60 % 2


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize(
    "estimator",
    [
        *CLASSIC,
        PlattSvm("polynomial", robust=True),
        ChannelRanker(),
        QUICK_SEARCH,
        ChannelSearchSvm(ChannelRanker(), QUICK_SEARCH),
    ],
    ids=lambda estimator: getattr(estimator, "kind", type(estimator).__name__),
)
def test_scikit_learns_conventions_hold(estimator):
    check_estimator(estimator)


@pytest.mark.parametrize(
    "estimator",
    [
        *CLASSIC,
        PlattSvm("polynomial", degree=2),
        PlattSvm("polynomial", robust=True),
        ChannelSearchSvm(ChannelRanker(channels=3), QUICK_SEARCH),
    ],
)
def test_the_restored_arrays_predict_as_the_fitted_estimator(estimator):
    (X, y), units = noise(6), np.array([1, 100, 0.01, 5, 0, 0])
    X[y == 1] = 1.5 * X[y == 1] + 1
    stored = estimator.fit(X * units + 7, y, BLOCKS).stored()
    unseen = 3 * noise(6, seed=1)[0] * (units + 0.001) + 7
    np.testing.assert_allclose(
        restore(stored.kind, stored.arrays()).log_odds(unseen),
        estimator.decision_function(unseen),
        rtol=1e-7,
        atol=1e-7,
    )


def test_the_polynomial_solver_gives_up_on_a_hopeless_problem():
    with pytest.warns(ConvergenceWarning):
        fitted = PlattSvm("polynomial", C=100, degree=5).fit(*noise(2))
    assert fitted.svm_.n_iter_[0] == 200 * len(ROWS)


def test_unshrunk_qda_is_scikit_learns_at_equal_priors():
    X = np.random.default_rng(0).uniform(size=(300, 3))
    y = X[:, 0] * X[:, 1] > 0.4
    plain = QuadraticDiscriminantAnalysis(priors=(0.5, 0.5)).fit(X, y)
    ours = ClassicClassifier("qda", shrinkage=0).fit(X, y)
    np.testing.assert_allclose(ours.predict_proba(X), plain.predict_proba(X), atol=0.02)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("estimator", CLASSIC)
@pytest.mark.parametrize("amplitude", [0, 1])
def test_flat_features_or_more_features_than_windows_give_numbers(estimator, amplitude):
    X, y = noise(128)
    stored = estimator.fit(amplitude * X[55:65], y[55:65]).stored()
    assert np.isfinite(stored.log_odds(X)).all()


def test_a_covariance_from_one_window_is_refused():
    with pytest.raises(MissingDataError, match="QDA needs two windows"):
        ClassicClassifier("qda").fit(noise(2)[0][:5], [0, 0, 0, 0, 1])


def test_the_ranker_keeps_the_telling_channels_and_averages_them():
    X, y = noise(8)
    X[:, [2, 6]] += 3 * y[:, None]
    ranker = ChannelRanker(channels=4).fit(X, y, BLOCKS)
    assert ranker.kept_.tolist() == [False, True, False, True]
    np.testing.assert_allclose(ranker.transform(X), (X[:, 2:4] + X[:, 6:8]) / 2)


def test_a_channel_that_only_drifts_is_dropped():
    X, y = noise(2)
    X[:, 0] += 1.5 * y
    X[:, 1] += 20 * (ROWS // 60)  # shuffled windows would score this perfectly
    ranker = ChannelRanker(channels=2).fit(X, y, BLOCKS)
    assert ranker.kept_.tolist() == [True, False]


def test_the_search_tries_189_candidates_and_finds_a_pair_that_only_tells_together():
    X, y = noise(6)
    X[:, 1] = np.sign(X[:, 1]) + 0.2 * X[:, 1]
    X[:, 4] = np.sign(X[:, 1]) * (2 * y - 1) + 0.2 * X[:, 4]
    search = SubsetSearch(per_class=40).fit(X, y, BLOCKS)
    assert len({(one.columns, one.kernel) for one in search.candidates_}) == 189
    assert search.get_support(indices=True).tolist() == [1, 4]
    assert search.best_.kernel != "linear"


def test_with_nine_features_subsets_are_grown():
    X, y = noise(9)
    X[:, [3, 8]] += 2 * y[:, None]
    search = SubsetSearch(kernels=("linear",)).fit(X, y, BLOCKS)
    assert {3, 8} <= set(search.best_.columns)
    assert len(search.candidates_) <= 45


def test_merit_favours_sensitivity_but_not_an_alarm_that_is_always_on():
    merits = [Rates(*pair).merit(0.6) for pair in [(0.9, 0.7), (0.7, 0.9), (0.5, 0.5), (1, 0)]]
    assert merits[0] > merits[1] > merits[2] > merits[3]


@pytest.mark.parametrize(
    "splits",
    [[], [(ROWS[:60], ROWS[60:])], [(ROWS[60:], ROWS[:60])], [(ROWS, ROWS[:0])]],
    ids=["none", "one class to train on", "one class to test", "nothing to test"],
)
def test_without_usable_blocks_the_halves_of_each_class_serve(splits):
    X, y = noise(2)
    X[:, 1] += 4 * y
    search = SubsetSearch().fit(X, y, splits)
    assert not search.blocked_
    assert search.get_support()[1]
