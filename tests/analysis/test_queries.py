from dataclasses import replace

import numpy as np
import pytest

from analysis.active import scan, varied
from analysis.active.ambiguity import ambiguous_hours
from analysis.active.projection import Projection
from analysis.active.query import choose
from analysis.active.spacing import SPACING_S, spread_out
from analysis.active.stopping import has_settled
from analysis.active.strategies import STRATEGIES
from analysis.alarms.rules import ShareRule
from analysis.classifiers.stored import StoredLinear
from analysis.errors import InputError, MissingDataError
from analysis.methods import get_method
from analysis.model import Model
from analysis.targets import UNKNOWN, DetectionTarget
from analysis.timeline import Timeline
from analysis.training import train
from tests.analysis.builders import SPEC, seizure_tracks, track

every_strategy = pytest.mark.parametrize("strategy", STRATEGIES)


@pytest.fixture(scope="module")
def campaign():
    """Three read recordings, and an unread one with a typical, a borderline and an ictal window."""
    unread = track(600, 40_000, seed=9)
    unread.features[[100, 200, 300]] = np.outer([0, 1, 2], [1, 1, 1, 1, 0, 0, 0, 0])
    timeline = Timeline([*seizure_tracks(), unread], 2)
    classes = DetectionTarget().label(timeline).classes
    return train(get_method("detect"), SPEC, timeline), timeline, classes


def first_column_model(columns=8):
    """Its log odds are the first feature. It warns when 70% of an hour is positive."""
    zero, one = np.zeros(columns), np.ones(columns)
    linear = StoredLinear(zero, one, np.array(np.inf), np.eye(1, columns)[0], np.array(0.0))
    return Model("advisory-svm", {}, 0, SPEC, linear, 0.0, 0.5, ShareRule(20, 3600, 0.7))


def two_labeled(timeline):
    """The classes and the pool when the first two windows alone are known."""
    timeline.tracks[0].features[:2, 0] = -3, 3
    return np.append([0, 1], np.full(len(timeline) - 2, UNKNOWN)), np.arange(2, len(timeline))


@pytest.mark.parametrize("strategy", ["default", "bgmm", "uncertainty"])
def test_the_borderline_window_is_asked_about_first(campaign, strategy):
    pool = campaign[1].rows_of(3).start + np.array([100, 200, 300])
    assert choose(strategy, *campaign, pool, count=1).rows.tolist() == [pool[1]]


@every_strategy
def test_queries_come_from_the_pool_apart_in_time_and_repeat_with_the_seed(campaign, strategy):
    model, timeline, classes = campaign
    pool = np.flatnonzero(classes == UNKNOWN)
    queries = choose(strategy, *campaign, pool, count=30, seed=4)
    tracks, starts_s = timeline.locate(queries.rows)
    assert tracks.tolist() == [3] * 30
    assert np.diff(np.sort(starts_s)).min() >= SPACING_S
    expected = 1 / (1 + np.exp(-model.log_odds(timeline, queries.rows)))
    np.testing.assert_allclose(queries.scores, expected, rtol=1e-4)
    assert choose(strategy, *campaign, pool, 30, seed=4).rows.tolist() == queries.rows.tolist()


def test_the_bgmm_asks_least_sure_first_and_every_strategy_reports_its_confidence(campaign):
    pool = np.flatnonzero(campaign[2] == UNKNOWN)
    queries = {name: choose(name, *campaign, pool, count=6) for name in STRATEGIES}
    assert np.all(np.diff([0.5, *queries["bgmm"].confidence, 1]) >= 0)
    (lowest,) = {each.lowest_confidence for each in queries.values()}
    assert queries["bgmm"].confidence[0] < lowest < 1


@every_strategy
@pytest.mark.parametrize("left", [0, 1])
def test_a_pool_that_runs_out_gives_what_is_left(campaign, strategy, left):
    pool = np.flatnonzero(campaign[2] == UNKNOWN)[:left]
    assert choose(strategy, *campaign, pool, count=6).rows.tolist() == pool.tolist()


@every_strategy
def test_one_class_alone_is_refused(campaign, strategy):
    model, timeline, classes = campaign
    with pytest.raises(MissingDataError, match="each class"):
        choose(strategy, model, timeline, np.minimum(classes, 0), np.flatnonzero(classes < 0), 1)


def test_an_unknown_strategy_is_refused(campaign):
    with pytest.raises(InputError, match="Choose from default"):
        choose("best", *campaign, np.arange(3), 1)


@pytest.mark.parametrize(("window_s", "expected"), [(2, [1, 3]), (30, [1, 4])])
def test_near_copies_and_overlapping_windows_are_skipped(window_s, expected):
    start_s = np.array([0.0, 5, 14, 15, 40])
    assert spread_out(np.array([1, 0, 2, 3, 4]), start_s, window_s, count=2).tolist() == expected


@every_strategy
def test_long_windows_with_more_features_than_rows_never_overlap(strategy):
    wide = track(3000, window_s=30, step_s=15)
    features = np.random.default_rng(0).standard_normal((len(wide.features), 3000), np.float32)
    features[:, 1] = 7
    timeline = Timeline([replace(wide, features=features)], 30)
    queries = choose(strategy, first_column_model(3000), timeline, *two_labeled(timeline), 40)
    assert len(queries.rows) == 40
    assert np.diff(np.sort(timeline.start_s[queries.rows])).min() >= 30
    assert np.isfinite(queries.confidence).all()


def test_the_projection_finds_the_direction_that_features_share():
    rng = np.random.default_rng(0)
    features = rng.standard_normal((500, 200))
    features[:, :20] += 3 * rng.standard_normal((500, 1))
    (axis,) = Projection.fit(features * rng.uniform(1, 1000, 200), 1, rng).axes.T
    assert abs(axis[:20].sum()) / np.sqrt(20) > 0.97


def two_kinds(**marks):
    """Twenty copies of one borderline window, and a nearly as doubtful one of another kind."""
    only = track(2000, window_s=20, step_s=20, **marks)
    only.features[:] = 0.01 * only.features - 3 * np.eye(1, 8)
    only.features[10:30, :2], only.features[50, :3] = (0, 5), (0.3, 0, 5)
    timeline = Timeline([only], 20)
    only.features[:, 3:] = 0
    return first_column_model(), timeline, *two_labeled(timeline)


def test_the_default_asks_about_each_kind_where_least_certain_repeats_one():
    assert 50 in choose("default", *two_kinds(), count=2).rows
    assert 50 not in choose("uncertainty", *two_kinds(), count=2).rows


def test_the_default_does_not_return_to_a_kind_that_was_called_artifact():
    model, timeline, classes, pool = two_kinds(artifacts=[(205, 210)])
    assert choose("default", model, timeline, classes, pool[pool != 10], 1).rows.tolist() == [50]


def test_a_batch_that_uses_up_the_shortlist_is_still_filled(campaign, monkeypatch):
    monkeypatch.setattr(varied, "_SHORTLIST", 3)
    assert len(set(choose("default", *campaign, np.flatnonzero(campaign[2] < 0), 9).rows)) == 9


def test_one_known_seizure_leads_to_others_at_300_negatives_to_a_positive():
    seizures = [(3000 * i + 500, 3000 * i + 510) for i in range(6)]
    read = track(3000, shifted=seizures[:1], by=1.5, seizures=seizures[:1], reviewed=[(0, 3000)])
    timeline = Timeline([read, track(18_000, 9000, shifted=seizures, by=1.5, seed=1)], 2)
    classes = DetectionTarget().label(timeline).classes
    assert np.sum(classes == 0) > 250 * np.sum(classes == 1)
    model = train(get_method("detect"), SPEC, timeline)
    pool = np.flatnonzero(classes < 0)
    batches = {name: choose(name, model, timeline, classes, pool, 30) for name in STRATEGIES}
    for batch in batches.values():
        assert len(set(batch.rows)) == 30
        assert np.all(batch.confidence >= 0.5)
    # Thirty picks at random would find 0.1 on average.
    assert np.sum((timeline.locate(batches["default"].rows)[1] - 500) % 3000 < 10) >= 2


def test_a_large_pool_is_sampled_and_searched_around_its_doubtful_windows():
    long = track(10_000)
    long.features[:, 0] = 0.01 + np.abs(np.arange(len(long.features)) - 7003) / 100
    timeline, rng = Timeline([long], 2), np.random.default_rng(0)
    rows, log_odds, even = scan.scan(first_column_model(), timeline, np.arange(9999), 500, rng)
    assert len(set(rows)) == len(rows) <= 500
    assert set(np.diff(rows[:even])) == {25}
    assert 7003 not in rows[:even]
    assert rows[np.argmin(log_odds)] == 7003


@pytest.mark.parametrize(
    ("history", "settled"),
    [
        ([], False),
        ([0.99] * 5, False),
        ([0.6, 0.99, 0.985, 0.99, 0.988, 0.991], True),
        ([0.9, 0.997, 0.998, 0.999, 0.9995, 0.9998], False),  # still rising
        ([0.9, 0.99995, 0.999999, 1, 1, 1], True),
        ([0.99] * 8 + [0.9], False),
        ([0.5] * 20, False),
        ([0.5, 0.895, 0.87, 0.85, 0.82, 0.80], False),  # a steady fall
        ([0.5, 0.895, 0.87, 0.875, 0.82, 0.80], False),
        ([0.5, 0.99, 0.988, 0.986, 0.984, 0.982], False),
        ([0.5, 0.982, 0.984, 0.986, 0.988, 0.99], False),
        ([0.5, 0.9500, 0.9501, 0.9502, 0.9503, 0.9504], True),
        ([0.5, 0.85, 0.86, 0.845, 0.855, 0.85], True),
    ],
)
def test_a_campaign_settles_once_its_doubt_is_small_and_steady(history, settled):
    assert has_settled(history) is settled


@pytest.mark.parametrize("affordable", [10_000, 400])
def test_only_hours_that_are_doubtful_and_unwarned_are_ambiguous(affordable, monkeypatch):
    monkeypatch.setattr("analysis.active.ambiguity.affordable", lambda *_: affordable)
    hours = track(8 * 3600, window_s=20, step_s=20)
    log_odds = np.full((8, 180), -5.0)
    log_odds[0, :20] = 0.5  # too few to matter
    log_odds[2, :100] = -0.5
    log_odds[5, :170], log_odds[5, ::2] = 0.5, 5  # raises a warning
    hours.features[:, 0] = log_odds.ravel()
    model, timeline = first_column_model(), Timeline([hours], 20)
    pool = np.delete(np.arange(len(timeline)), 365)
    expected = [row for row in range(360, 460) if row != 365]
    assert ambiguous_hours(model, timeline, pool).tolist() == expected
    assert not len(ambiguous_hours(model, timeline, pool[:0]))
