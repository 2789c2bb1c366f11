import numpy as np
import pytest
from scipy.integrate import quad
from sklearn.utils.estimator_checks import check_estimator

from analysis.methods.subspace_ensemble.infinite_ica import InfiniteIca
from analysis.methods.subspace_ensemble.infinite_ica_kernel import sweep


def planted(count, channels, seed, samples=1000):
    rng = np.random.default_rng(seed)
    sources = rng.laplace(size=(samples, count)) * (rng.random((samples, count)) < 0.4)
    noise = 0.2 * rng.standard_normal((samples, channels))
    return sources, sources @ rng.standard_normal((count, channels)) + noise


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("count", "channels"), [(0, 8), (1, 6), (3, 8), (6, 14)])
def test_the_planted_number_of_sources_is_found(count, channels, seed):
    ica = InfiniteIca(random_state=seed).fit(planted(count, channels, seed)[1])
    assert ica.n_sources_ == count


def test_sources_activity_and_noise_are_recovered_in_unseen_samples():
    sources, mixed = planted(4, 10, seed=7, samples=1500)
    ica = InfiniteIca().fit(mixed[:1000])
    found = ica.transform(mixed[1000:])
    match = np.abs(np.corrcoef(sources[1000:].T, found.T)[:4, 4:])
    assert sorted(match.argmax(axis=1)) == [0, 1, 2, 3]
    assert match.max(axis=1).min() > 0.97
    assert ica.activity_ == pytest.approx(0.4, abs=0.1)
    assert ica.noise_variance_ == pytest.approx(0.04, rel=0.2)


def test_a_seed_fixes_the_fit_and_a_sample_is_projected_alone():
    mixed = planted(2, 5, seed=0, samples=300)[1]
    first, again, other = (InfiniteIca(random_state=seed).fit(mixed) for seed in (1, 1, 2))
    assert np.array_equal(first.transform(mixed), again.transform(mixed))
    assert not np.array_equal(first.components_, other.components_)
    assert np.allclose(first.transform(mixed[5:6]), first.transform(mixed)[5:6])


@pytest.mark.parametrize("observed", [-2.5, 0.3, 4.0])
def test_a_sweep_draws_from_the_exact_conditional(observed):
    """One source with g = 1 and σ² = 1/2. Half the samples hold it on, by a huge observation."""
    half, noise = 20_000, 0.5

    def density(x):
        return np.exp(-abs(x) - ((observed - x) ** 2 - observed**2) / (2 * noise)) / 2

    def integral(power):
        return quad(lambda x: x**power * density(x), -15, 15, points=[0])[0]

    data = np.repeat([observed, 50.0], half)[:, None]
    sources, rng = np.ones_like(data), np.random.default_rng(0)
    for _ in range(30):
        sweep(sources, (data - sources) / noise, np.array([[1 / noise]]), rng)
    prior = np.mean(sources != 0)
    drawn = sources[:half][sources[:half] != 0]
    on = prior * integral(0) / (prior * integral(0) + 1 - prior)
    assert len(drawn) / half == pytest.approx(on, abs=0.02)
    assert drawn.mean() == pytest.approx(integral(1) / integral(0), abs=0.02)
    assert np.mean(drawn**2) == pytest.approx(integral(2) / integral(0), rel=0.05)


def test_constant_data_has_no_sources():
    assert InfiniteIca(sweeps=20).fit_transform(np.ones((200, 3))).shape == (200, 0)


def test_it_follows_the_conventions_of_scikit_learn():
    check_estimator(InfiniteIca(sweeps=10), on_skip=None)
