"""A predictor's questions, each of which decides an hour."""

import json
from dataclasses import asdict, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis import spans
from analysis.active import hours, studies
from analysis.active.query import choose
from analysis.active.replay import Replay
from analysis.active.strategies import STRATEGIES
from analysis.evaluation.study import StudyInput
from analysis.features import FeatureSpec
from analysis.methods import get_method
from analysis.targets import NEGATIVE, PredictionTarget
from analysis.timeline import Timeline
from analysis.training import train
from tests.analysis.builders import track

H, TARGET, METHOD = 3600, PredictionTarget(), get_method("predict")
SPEC = FeatureSpec("log-band-power/1", 20.0, 20.0, ("Cz",), 256.0)


def day(length_h=24, onsets_h=(5, 11, 17, 23), **marks):
    seizures = [(at * H, at * H + 60) for at in onsets_h]
    before = [(onset - 2400, onset) for onset, _ in seizures]
    return track(length_h * H, 0, 20, 20, before, seizures=seizures, **marks)


@pytest.mark.parametrize(
    ("recorded", "known", "found", "expected"),
    [
        ([(0, 9 * H)], [], None, [(H, 2 * H)]),
        ([(0, 2 * H + 600)], [], None, [(H, H + 1800)]),  # the last 40 minutes are not followed
        ([(0, 2 * H), (2 * H + 30, 9 * H)], [], None, [(H, 2 * H)]),
        ([(0, 2 * H), (2 * H + 90, 9 * H)], [], None, [(H, H + 1200)]),
        ([(0, 9 * H)], [(H - 600, H - 540)], None, [(H + 1260, 2 * H)]),
        ([(0, 9 * H)], [], 3 * H, [(H, H + 1200)]),  # 100 minutes before it
        ([(0, 9 * H)], [], H - 1700, []),  # nobody searched on after it
    ],
)
def test_an_answer_makes_only_what_it_shows_interictal(recorded, known, found, expected):
    assert hours.interictal_part((H, 2 * H), TARGET, recorded, known, found) == expected


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 8 * 180 - 3), max_size=3), st.integers(0, 7))
def test_a_truthful_answer_never_labels_against_the_whole_truth(onsets, hour):
    seizures = sorted((20.0 * at, 20.0 * at + 60) for at in onsets)
    read = Timeline([track(8 * H, 0, 20, 20, seizures=seizures, reviewed=[(0, 8 * H)])], 20)
    asked = (hour * H, (hour + 1) * H)
    seen = [s for s in seizures if spans.overlaps(s, [hours.bearing_on(asked, TARGET)])]
    said = hours.interictal_part(asked, TARGET, [(0, 8 * H)], [], seen[0][0] if seen else None)
    labeled = spans.inside(spans.shift(said, read.offsets_s[0]), read.start_s, read.end_s)
    assert np.all(TARGET.label(read).classes[labeled] == NEGATIVE)
    assert seen or labeled.sum() == (60 if hour == 7 else 180)


def test_a_clips_hours_count_from_its_own_start():
    clips = [replace(track(H + 10 * n, None, 20, 20), is_clip=True) for n in (1, 2)]
    _, sizes = np.unique(hours.hour_starts_s(Timeline(clips, 20)), return_counts=True)
    assert sizes.tolist() == [180, 180, 1]


def test_labeled_hours_are_sampled_and_single_windows_kept():
    timeline = Timeline([day(80, (1,), interictal=[(4 * H, 70 * H), (75 * H, 75 * H + 20)])], 20)
    labels = METHOD.labels(timeline)
    assert np.flatnonzero(labels.selected).tolist() == [75 * 180]
    rows = np.flatnonzero(labels.classes >= 0)
    assert len(METHOD.sample(labels.classes[rows], labels.selected[rows], 0)) == 6000 + 105 + 1


def test_a_predictors_default_is_random_and_no_strategy_asks_an_hour_twice():
    timeline = Timeline([day(12, (3,), reviewed=[(0, 5 * H)])], 20)
    known = (train(METHOD, SPEC, timeline), timeline, METHOD.labels(timeline).classes)
    pool = np.arange(5 * 180, len(timeline))
    picked = {name: choose(name, *known, pool, 10, by_hour=True).rows for name in STRATEGIES}
    for rows in picked.values():
        assert sorted(rows // 180) == list(range(5, 12))
    assert picked["default"].tolist() == picked["random"].tolist() != picked["uncertainty"].tolist()


@pytest.fixture(scope="module")
def replay():
    return Replay.of(METHOD, SPEC, Timeline([day(reviewed=[(0, 24 * H)])], 20))


def test_a_replayed_answer_labels_its_hour_or_its_seizures_preictal_time(replay):
    split = replay.splits(0, most_pooled=300)[0]
    half, whole = replay.campaign("default", split, [0.5, 1], 0, by_hour=True)
    assert whole.questions == replay.questions_in(split) < 20
    assert half.questions == round(whole.questions / 2)
    np.testing.assert_array_equal(np.flatnonzero(whole.answers >= 0), split.pool)
    for hour in np.unique(split.pool // 180):
        assert len(set(half.answers[split.pool[split.pool // 180 == hour]])) == 1


def test_a_predictors_study_draws_answers_and_minutes(replay, monkeypatch):
    for name, value in {"SEEDS": 1, "SHARES": (0.2,), "ANSWER_SHARES": (0.5, 1)}.items():
        monkeypatch.setattr(studies, name, value)
    monkeypatch.setattr("analysis.active.replay.MAX_POOL", 150)
    monkeypatch.setattr(studies, "_replay", lambda given: replay)
    *_, answers, minutes = charts = studies.label_complexity(StudyInput(METHOD, None))
    json.dumps([asdict(chart) for chart in charts], allow_nan=False)
    names = ["Default (random)", "BGMM as published", "Least certain", "All labels"]
    assert [series.name for series in answers.series] == names
    default = answers.series[0]
    assert default.y[-1] == pytest.approx(answers.series[-1].y[0])
    assert minutes.series[0].x == pytest.approx([2 * x for x in default.x], abs=0.11)
    assert answers.markers[0].x in default.x and "assumes 2 minutes" in minutes.note
