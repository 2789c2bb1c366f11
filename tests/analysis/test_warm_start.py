import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from analysis.classifiers.stored import restore
from analysis.features.family import Layout
from analysis.methods import get_method
from analysis.training.warm_start import fit_prior, prior_in, starting_from
from benchmarks.label_answers import try_warm_start
from benchmarks.label_cases import from_features


def person(channels, seed, negatives=300, positives=100):
    """Three features a channel, on a scale of their own. The first rises before a seizure."""
    rng, y = np.random.default_rng(seed), np.repeat([0, 1], [negatives, positives])
    X = rng.standard_normal((len(y), channels, 3))
    X[y == 1, :, 0] += 1
    X = X * rng.uniform(1, 50, (channels, 3)) + rng.uniform(100, 900, (channels, 3))
    return X.reshape(len(y), -1), y


@pytest.fixture(scope="module")
def prior():
    return fit_prior([person(2, 0), person(9, 1)], names=3)


def test_what_others_share_carries_over_to_any_channels_and_scale(prior):
    X, y = person(4, 2)
    # The mean of four channels moves by two deviations, which gives Φ(√2).
    assert roc_auc_score(y, prior.adapted_to(X).log_odds(X)) == pytest.approx(0.921, abs=0.04)


def test_a_channel_that_goes_flat_has_no_say(prior):
    X, _ = person(4, 2)
    lost = np.column_stack([X[:, :9], np.zeros((len(X), 3))])
    without = prior.adapted_to(X[:, :9]).log_odds(X[:, :9])
    np.testing.assert_allclose(prior.adapted_to(X).log_odds(lost), without)


@pytest.mark.parametrize(
    ("counts", "share"), [((100, 100), 0.5), ((300, 100), 0.6), ((400, 400), 0.8)]
)
def test_the_patients_own_share_grows_with_their_labels_and_is_stored(prior, counts, share):
    method, layout = get_method("predict"), Layout(("a", "b"), ("x", "y", "z"))
    started, (X, y) = starting_from(method, prior), person(2, 3, *counts)
    fitted = started.classifier(layout, 0).fit(X, y)
    stored = restore(fitted.stored().kind, fitted.stored().arrays())
    own = method.classifier(layout, 0).fit(X, y).stored().log_odds(X)
    others = prior.adapted_to(X[y == 0]).log_odds(X)
    np.testing.assert_allclose(stored.log_odds(X), share * own + (1 - share) * others)
    assert f"{share:.0%} of its score" in started.learned(fitted, layout).notes[0]
    assert prior_in(stored).weights.tolist() == prior.weights.tolist()


def test_the_benchmark_never_starts_a_subject_from_itself(tmp_path):
    hour, cases = np.tile(np.arange(6), 3), {}
    for name, sign in (("Rises", 1), ("Falls", -1)):
        X = np.random.default_rng(0).standard_normal((18, 2, 3, 10))
        X[hour < 2] += 1.5 * sign
        np.savez(tmp_path / f"{name}.npz", X=X, y=(hour < 2).astype(int), hour=hour)
        cases[name] = from_features(tmp_path / f"{name}.npz")
    results = try_warm_start(cases, seeds=1)
    assert results["no_labels"] < 0.05 and results["strategies"]["default"][3] > 0.95
