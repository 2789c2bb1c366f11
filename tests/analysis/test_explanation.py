import numpy as np
import pytest

from analysis.alarms import SustainedRule
from analysis.classifiers.stored import StoredLinear
from analysis.explanation import _quantiles, channel_shares, similarities
from analysis.features import FeatureSpec
from analysis.model import Model

BACKGROUND = np.random.default_rng(0).normal(0, 1, (4001, 24))


def departure(*by_channel):
    return np.median(BACKGROUND, axis=0) + np.repeat([by_channel], 8, axis=1)


def test_a_linear_models_shares_are_its_channels_terms():
    linear = StoredLinear(np.zeros(24), np.ones(24), np.array(np.inf), np.ones(24), np.array(-2.0))
    spec = FeatureSpec("log-band-power/1", 2, 1, ("C3", "Cz", "C4"), 256)
    model = Model("detect", {}, 0, spec, linear, 0, 0.5, SustainedRule(1, 6, 30))
    shares = channel_shares(model, departure(1, -1, 3), BACKGROUND)
    assert list(shares) == ["C4", "C3", "Cz"]
    assert shares == pytest.approx({"C4": 0.75, "C3": 0.25, "Cz": 0})


def test_similarity_is_of_where_an_event_departs_and_not_how_far():
    others = [departure(5, 0, 0), departure(0, 2, 0), departure(-2, 0, 0)]
    assert similarities(departure(2, 0, 0), others, BACKGROUND) == pytest.approx([1, 0, -1])


@pytest.mark.parametrize("windows", [1, 2, 7, 500])
def test_quantiles_are_numpys(windows):
    features = np.random.default_rng(windows).normal(size=(windows, 5))
    shares = (0.25, 0.5, 0.75)
    np.testing.assert_allclose(_quantiles(features, *shares), np.quantile(features, shares, axis=0))
