"""Streaming gives what scoring whole does."""

from dataclasses import astuple, replace
from datetime import timedelta
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from analysis import first_day
from analysis.alarms import MeanRule, ShareRule, SustainedRule
from analysis.features.extraction import iter_features
from analysis.io import Segment
from analysis.methods import METHODS, get_method
from analysis.metrics.prediction import warnings_from
from analysis.patient import Annotated, Patient
from analysis.signal.quality import why_unusable
from analysis.simulation import SimulatedPatient
from analysis.streaming import AlarmStream, Follower, Placed
from analysis.targets import DetectionTarget, PredictionTarget
from analysis.timeline import Marks
from analysis.training import train
from tests.analysis.builders import NOON, recording
from tests.analysis.test_every_method import patient_of, plain


def numbers(alarm):
    """A warning's confidence becomes NaN."""
    return np.array(astuple(alarm), dtype=float)


def whole(model, target, timeline):
    """The last recording's levels and alarms, by the path that evaluations take."""
    scored, origin_s = model.score(timeline), timeline.offsets_s[-1]
    alarms = scored.alarms(model.rule)
    if isinstance(target, PredictionTarget):
        alarms = warnings_from(alarms, target)
    levels = model.rule.level(scored.end_s, scored.scores, scored.positive)
    own = [numbers(a) - ([origin_s] * 3 + [0, 0]) for a in alarms if a.onset_s >= origin_s]
    return levels[scored.end_s > origin_s], own


def streamed(model, target, patient, longest_s):
    """The last recording comes in uneven chunks, and features see only what has come."""
    timeline, eeg = patient.timeline(model.spec), [*patient.recordings.values()][-1].eeg
    earlier = [
        Placed(at, r.eeg.segments, track.features)
        for r, track, at in zip(
            patient.recordings.values(), timeline.tracks[:-1], timeline.offsets_s, strict=False
        )
    ]
    follower, rng = Follower(model, target, earlier), np.random.default_rng(0)
    features, levels, alarms, now_s = np.empty((0, len(model.spec.names)), np.float32), [], {}, 0
    while now_s < eeg.duration_s:
        now_s += rng.integers(1, 256 * longest_s) / 256
        come = [s for s in eeg.segments if s.onset_s < now_s]
        come[-1] = replace(come[-1], duration_s=min(come[-1].duration_s, now_s - come[-1].onset_s))
        rows = range(len(features), len(model.spec.starts_s(come)))
        new = iter_features(replace(eeg, segments=tuple(come)), model.spec, rows=rows)
        features = np.vstack([features, *new])
        update = follower.advance(Placed(timeline.offsets_s[-1], come, features))
        levels += update.levels.tolist()
        for alarm in update.alarms:
            assert alarm.onset_s in alarms or now_s - longest_s <= alarm.raised_s <= now_s
            alarms[alarm.onset_s] = numbers(alarm)
    return levels, [*alarms.values()]


def assert_same(model, target, patient, longest_s):
    levels, alarms = whole(model, target, patient.timeline(model.spec))
    live_levels, live_alarms = streamed(model, target, patient, longest_s)
    assert alarms
    np.testing.assert_allclose(live_levels, levels, atol=1e-4)
    np.testing.assert_allclose(live_alarms, alarms, atol=1e-3)


@pytest.mark.parametrize("name", METHODS)
def test_every_method_raises_the_same_alarms_on_a_stream(name):
    method, _, _, model = plain(name)
    assert_same(model, method.target(), patient_of(method), longest_s=9)


@cache
def long_stay():
    """Two files, so long that backgrounds reach into the first, and later drop its rows."""
    simulated = SimulatedPatient(hours=1.25, seizures=3, channels=4, seed=3)
    signal, recordings = simulated.render(0, simulated.duration_s), []
    for onset_s, offset_s in pairwise([0, 1307, simulated.duration_s]):
        part = signal[:, 256 * onset_s : 256 * offset_s]
        eeg = recording(dict(zip(simulated.electrodes, part, strict=True)), 256.0)
        seizures = [(a - onset_s, b - onset_s) for a, b in simulated.seizures if onset_s < a]
        if onset_s:
            eeg = replace(eeg, segments=(Segment(0, 77.5), Segment(80, eeg.duration_s - 77.5)))
        start = NOON + timedelta(seconds=onset_s)
        recordings.append(Annotated(str(onset_s), eeg, Marks(seizures, eeg.spans), start))
    return Patient("simulated", recordings)


def personal(patient):
    spec = patient.spec_for(get_method("detect"))
    return train(get_method("detect"), spec, patient.timeline(spec))


@pytest.mark.parametrize(
    "make",
    [
        personal,
        first_day.shipped_model,
        first_day.untrained_model,
        lambda p: first_day.general_model(p, [p]),
    ],
)
def test_detectors_that_look_back_raise_the_same_alarms_on_a_long_stream(make):
    assert_same(make(long_stay()), DetectionTarget(), long_stay(), longest_s=40)


@pytest.mark.parametrize(
    "rule",
    [
        SustainedRule(1, minimum_s=6, join_s=30),
        SustainedRule(1, minimum_s=4, join_s=10, sure=0.9),
        ShareRule(1, span_s=20, share=0.6),
        MeanRule(1, span_s=15, share=0.6, fixed_blocks=True),
    ],
)
def test_forgetting_the_past_changes_no_alarm(rule):
    model, rng = replace(plain("detect")[3], rule=rule, threshold=0.5), np.random.default_rng(1)
    target = DetectionTarget()
    if isinstance(rule, ShareRule):
        target = replace(get_method("predict").target(), horizon_s=10, occurrence_s=40)
    start_s = np.cumsum(rng.choice([1, 25], 4000, p=[0.997, 0.003])).astype(float)
    log_odds = np.repeat(rng.normal(-0.8, 2, 500), 8) + rng.normal(0, 1, 4000)
    windows = np.stack([start_s, start_s + 2, log_odds])

    stream, found = AlarmStream(model, target), {}
    for part in np.split(windows, np.sort(rng.integers(0, 4000, 1500)), axis=1):
        found |= {alarm.onset_s: numbers(alarm) for alarm in stream.add(*part).alarms}
    expected = [numbers(alarm) for alarm in AlarmStream(model, target).add(*windows).alarms]
    assert len(expected) > 10 and len(stream._scored.end_s) < 500
    np.testing.assert_allclose([*found.values()], expected)


@pytest.mark.parametrize(
    "rule",
    [
        SustainedRule(1, minimum_s=7, join_s=5),
        SustainedRule(1, minimum_s=5, join_s=0, sure=0.9),
        ShareRule(1, span_s=10, share=0.6),
    ],
)
def test_no_new_alarm_is_raised_while_a_stream_is_said_to_be_calm(rule):
    model, rng = replace(plain("detect")[3], rule=rule, threshold=0.5), np.random.default_rng(2)
    start_s = np.cumsum(rng.choice([1, 4, 25], 2000, p=[0.98, 0.015, 0.005])).astype(float)
    log_odds = np.repeat(rng.normal(0, 3, 400), 5) + rng.normal(0, 1, 2000)
    seams_s = start_s[1:][np.diff(start_s) == 4]
    stream = AlarmStream(model, DetectionTarget(), seams_s=seams_s)
    raised_s, calm_s, promises = {}, [], []
    for window in np.split(np.stack([start_s, start_s + 2, log_odds]), 2000, axis=1):
        for alarm in stream.add(*window).alarms:
            raised_s.setdefault(alarm.onset_s, window[1, 0])
        promises.append((window[1, 0], stream.calm_until_s))
        calm_s.append(stream.calm_until_s - window[1, 0])
    assert len(raised_s) > 20
    for at_s in raised_s.values():
        assert at_s >= max(until_s for made_s, until_s in promises if made_s < at_s)
    # A run's first window starts a step after the last one did, and so ends 1 s from now.
    assert max(calm_s) == (rule.minimum_s - 1 if isinstance(rule, SustainedRule) else 1)


@pytest.mark.parametrize(
    ("spoil", "channels", "said"),
    [
        (np.zeros_like, 2, ""),
        (np.zeros_like, 3, "The signal is flat on 3 of 4 channels."),
        (lambda uv: np.clip(uv, -8, 8), 4, "The signal is clipped on 4 of 4 channels."),
        (lambda uv: uv * 1000, 4, "The signal is too large for EEG on 4 of 4 channels."),
    ],
)
def test_the_latest_signal_is_unusable_when_most_channels_are(spoil, channels, said):
    signal = np.random.default_rng(0).normal(0, 20, (4, 256 * 60))
    signal[:channels, -256 * 5 :] = spoil(signal[:channels, -256 * 5 :])
    assert why_unusable(recording(dict(zip("ABCD", signal, strict=True)), 256.0)) == said
