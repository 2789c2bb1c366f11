"""What holds for every method, on a tiny simulated patient."""

import io
import json
from dataclasses import fields, replace
from datetime import timedelta
from functools import cache

import numpy as np
import pytest
from scipy.signal import decimate

from analysis.errors import MissingDataError
from analysis.evaluation.cross_validation import cross_validate, folds_for, validate_on
from analysis.features import extract_features
from analysis.features.extraction import iter_features
from analysis.methods import METHODS, get_method
from analysis.model import Model
from analysis.patient import Annotated, Patient
from analysis.simulation import SimulatedPatient
from analysis.timeline import Marks, Timeline
from analysis.training import train
from tests.analysis.builders import NOON, recording

pytestmark = pytest.mark.parametrize("name", METHODS)

# Each method takes those of these settings that it has.
SHORTENED = {
    **{"preictal_min": 5, "horizon_min": 0.5, "occurrence_min": 5},
    **{"postictal_min": 0, "margin_min": 0, "span_min": 2, "mean_min": 2},
    **{"most_windows": 60, "kernel": "linear"},
}
SEIZURE_S = 25


def shortened(name, **settings):
    known = {part.name for part in fields(METHODS[name])}
    return get_method(name, {k: v for k, v in SHORTENED.items() if k in known} | settings)


@cache
def excerpts(purpose):
    """Three pairs of signal and onset. Each ends with a seizure's first seconds."""
    simulated = SimulatedPatient(hours=12, seizures=3, channels=2, seed=1)
    far_s, near_s = (0, 70) if purpose == "detection" else (300, 330)
    found = []
    for number, (onset_s, _) in enumerate(simulated.seizures):
        # The simulated change lasts over an hour, so interictal signal comes from before it.
        far = [simulated.render(400 * number, far_s)] if far_s else []
        near = simulated.render(int(onset_s) - near_s, near_s + SEIZURE_S)
        found.append((np.hstack([*far, near]), far_s + near_s))
    return found


def patient_of(method, change=lambda signal: signal, rate_hz=256.0):
    recordings = []
    for day, (signal, onset_s) in enumerate(excerpts(method.purpose)):
        eeg = recording(dict(zip(("A", "B"), change(signal.copy()), strict=False)), rate_hz)
        marks = Marks(seizures=[(onset_s, onset_s + SEIZURE_S)], reviewed=eeg.spans)
        recordings.append(Annotated(f"day {day}", eeg, marks, NOON + timedelta(days=day)))
    return Patient("simulated", recordings)


def prepare(method, *changes):
    patient = patient_of(method, *changes)
    spec = patient.spec_for(method)
    return spec, patient.timeline(spec)


@cache
def plain(name):
    method = shortened(name)
    spec, timeline = prepare(method)
    return method, spec, timeline, train(method, spec, timeline)


def with_marks(timeline, marks):
    tracks = [replace(track, marks=new) for track, new in zip(timeline.tracks, marks, strict=True)]
    return Timeline(tracks, timeline.window_s)


def assert_sound(model, timeline):
    scores = model.score(timeline).scores
    assert len(scores) == len(timeline)
    assert np.all((scores >= 0) & (scores <= 1))
    json.dumps(model.to_json(), allow_nan=False)


def test_the_planted_change_is_found_and_the_result_is_json(name):
    method, spec, timeline, _ = plain(name)
    held_out = cross_validate(method, spec, timeline)
    json.dumps([held_out.figures(), held_out.details], allow_nan=False)
    assert held_out.rows.tolist() == list(range(len(timeline)))
    assert held_out.windows.auc > 0.6


@pytest.mark.parametrize("budget_fp_h", [0, 1])
def test_a_blocks_own_labels_do_not_reach_its_scores(name, budget_fp_h):
    _, spec, timeline, _ = plain(name)
    method, marks = shortened(name, budget_fp_h=budget_fp_h), [t.marks for t in timeline.tracks]
    onset_s = marks[1].seizures[0][0]
    marks[1] = replace(marks[1], seizures=[(0.6 * onset_s, 0.9 * onset_s)])
    relabeled = with_marks(timeline, marks)
    assert np.any(method.labels(relabeled).classes != method.labels(timeline).classes)

    before, after = (
        validate_on(method, spec, each, folds_for(method, spec, each)[1:2])
        for each in (timeline, relabeled)
    )
    np.testing.assert_array_equal(before.rows, np.arange(len(timeline))[timeline.rows_of(1)])
    np.testing.assert_array_equal(after.scored.scores, before.scored.scores)
    np.testing.assert_array_equal(after.scored.positive, before.scored.positive)
    assert after.details["points"] == before.details["points"]


@pytest.mark.parametrize("rate_hz", [256.0, 500.0])
def test_later_samples_do_not_change_earlier_scores(name, rate_hz):
    method, spec, _, model = plain(name)
    signal = excerpts(method.purpose)[0][0][:, : round(45 * rate_hz)].copy()

    def score():
        eeg = recording({"A": signal[0], "B": signal[1]}, rate_hz)
        timeline = Patient("new", [Annotated("only", eeg, Marks())]).timeline(spec)
        return timeline.tracks[0], model.score(timeline).scores

    first, before = score()
    signal[:, round(30 * rate_hz) :] *= 9
    second, after = score()
    earlier = first.window_starts_s + spec.window_s <= 30
    assert earlier.any() and np.any(second.features[~earlier] != first.features[~earlier])
    np.testing.assert_array_equal(second.features[earlier], first.features[earlier])
    np.testing.assert_allclose(after[earlier], before[earlier], rtol=1e-9)


def test_chunks_and_chosen_rows_equal_the_whole(name):
    method, spec, _, _ = plain(name)
    segment_s = spec.window_s + 4 * spec.step_s
    signal = excerpts(method.purpose)[0][0][:, : round(2 * segment_s * 256)]
    eeg = recording({"A": signal[0], "B": signal[1]}, segments=[(0, segment_s), (500, segment_s)])
    whole = extract_features(eeg, spec)
    singly = list(iter_features(eeg, spec, chunk_values=1))
    assert len(singly) == len(whole) == 10
    np.testing.assert_allclose(np.concatenate(singly), whole, rtol=1e-4, atol=1e-6)
    chosen = np.concatenate(list(iter_features(eeg, spec, rows=range(3, 8))))
    np.testing.assert_allclose(chosen, whole[3:8], rtol=1e-4, atol=1e-6)


def test_a_model_scores_the_same_after_json_and_arrays(name):
    method, _, timeline, model = plain(name)
    file = io.BytesIO()
    np.savez(file, **model.classifier.arrays())
    file.seek(0)
    text = json.dumps(model.to_json(), allow_nan=False)
    restored = Model.from_json(json.loads(text), np.load(file, allow_pickle=False))

    before, after = model.score(timeline), restored.score(timeline)
    np.testing.assert_array_equal(after.scores, before.scores)
    assert after.alarms(restored.rule) == before.alarms(model.rule) != []
    assert (restored.spec, restored.drops_artifacts) == (model.spec, method.drops_artifacts)
    assert get_method(restored.method, restored.settings) == method


DAMAGE = {
    "a flat and a clipped channel": lambda signal: [0 * signal[0], np.clip(signal[1], -2, 2)],
    "nothing but a constant": lambda signal: [np.full_like(signal[0], 50)],
    "one channel": lambda signal: signal[:1],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_poor_channels_are_learned_from_and_scored(name, damage):
    method, _, _, healthy = plain(name)
    spec, timeline = prepare(method, DAMAGE[damage])
    assert np.abs(timeline.features(np.arange(len(timeline)))).max() < np.finfo(np.float32).max
    assert_sound(train(method, spec, timeline), timeline)
    if spec == healthy.spec:
        assert_sound(healthy, timeline)


def test_a_low_sampling_rate_works(name):
    method = shortened(name)
    spec, timeline = prepare(method, lambda signal: decimate(signal, 4), 64.0)
    assert spec.rate_hz == 64
    assert_sound(train(method, spec, timeline), timeline)


def test_missing_data_is_named(name):
    method, spec, timeline, _ = plain(name)
    marks = [track.marks for track in timeline.tracks]
    unmarked = [replace(each, seizures=[]) for each in marks]
    with pytest.raises(MissingDataError, match="No seizure is marked"):
        train(method, spec, with_marks(timeline, unmarked))
    with pytest.raises(MissingDataError, match="needs a second seizure"):
        cross_validate(method, spec, with_marks(timeline, [marks[0], *unmarked[1:]]))
    with pytest.raises(MissingDataError, match=f"no {method.target().class_names[0]} time"):
        train(method, spec, with_marks(timeline, [replace(each, reviewed=[]) for each in marks]))
    if method.purpose == "prediction":
        at_once = [replace(each, seizures=[(0, 20)]) for each in marks]
        with pytest.raises(MissingDataError, match="no preictal time"):
            train(method, spec, with_marks(timeline, at_once))
