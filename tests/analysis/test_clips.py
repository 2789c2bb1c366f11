import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.classifiers.svm.estimator import PlattSvm
from analysis.errors import MissingDataError
from analysis.evaluation import cross_validation
from analysis.evaluation.cross_validation import cross_validate
from analysis.folds import clip_folds
from analysis.methods import get_method
from analysis.metrics.clips import clip_metrics
from analysis.targets import DetectionTarget, PredictionTarget
from analysis.timeline import Marks, Timeline
from analysis.training import train
from benchmarks import clips as clip_benchmark
from tests.analysis.builders import SPEC, seizure_tracks, track
from tests.needs import DATA

DETECT, PREDICT = get_method("detect"), get_method("advisory-svm")
WHOLE = [(0, 12)]


def clips(**counts):
    """Twelve seconds each, all with one start time. Only interictal features are not shifted."""
    kinds = [kind for kind, count in counts.items() for _ in range(count)]
    return [
        replace(
            track(12, shifted=WHOLE * (kind != "interictal"), seed=seed),
            marks=Marks(reviewed=WHOLE, **{kind: WHOLE}),
            is_clip=True,
        )
        for seed, kind in enumerate(kinds)
    ]


def validate(tracks, method=DETECT, seed=0):
    return cross_validate(method, SPEC, Timeline(tracks, 2), seed)


def test_a_clips_class_is_its_own():
    unclassed = replace(clips(interictal=1)[0], marks=Marks(reviewed=WHOLE))
    timeline = Timeline([unclassed, *clips(interictal=1, seizures=1, preictal=1)], 2)
    far_reaching = PredictionTarget(preictal_s=1e6, postictal_s=1e6)
    assert DetectionTarget().label(timeline).classes.tolist() == [0] * 22 + [1] * 11 + [0] * 11
    assert far_reaching.label(timeline).classes.tolist() == np.repeat([-1, 0, -1, 1], 11).tolist()


@pytest.mark.parametrize(("method", "kind"), [(DETECT, "seizures"), (PREDICT, "preictal")])
def test_clips_get_clip_figures_and_null_event_figures(method, kind):
    figures = validate(clips(interictal=8, **{kind: 4}), method).figures()
    figures = json.loads(json.dumps(figures, allow_nan=False))
    known = {name for name, value in figures.items() if value is not None}
    assert known - {"protocol", "optimistic"} == {
        "auc",
        "balanced_accuracy",
        "folds",
        "windows",
        "clips",
    }
    assert {"seizures", "fp_per_hour", "f1" if method is DETECT else "p_value"} <= set(figures)
    assert (figures["clips"]["count"], figures["clips"]["accuracy"], figures["folds"]) == (12, 1, 4)


def test_prediction_leaves_ictal_clips_out():
    assert validate(clips(interictal=3, preictal=3, seizures=2), PREDICT).clips.count == 6


def test_a_clips_score_is_the_mean_of_its_windows():
    scores = np.array([0.9, 0.2, 0.2, 0.6, 0.5, 0.5, 0.4])
    names = np.array([3, 3, 3, 5, 5, 8, 8])
    found = clip_metrics(names, names < 8, scores, np.full(7, 0.5))
    assert (found.count, found.sensitivity, found.specificity, found.auc) == (3, 0.5, 1, 0.5)
    assert found.intervals["specificity"] == pytest.approx((0.025, 1))


@given(st.lists(st.integers(-1, 1), min_size=2, max_size=60), st.integers(0, 9))
def test_each_clip_is_tested_once_whole_and_classes_are_spread(classes, seed):
    names, of_window = np.repeat(np.arange(len(classes)), 3), np.repeat(classes, 3)
    folds = clip_folds(names, of_window, seed)
    assert 2 <= len(folds) <= 10
    assert np.all(sum(fold.test for fold in folds) == 1)
    assert not any(set(names[fold.train]) & set(names[fold.test]) for fold in folds)
    for value in (0, 1):
        assert np.ptp([np.sum(of_window[fold.test] == value) for fold in folds]) <= 3


def test_the_seed_decides_the_folds():
    tracks = clips(interictal=6, seizures=3)
    first, again, other = (validate(tracks, seed=seed).folds.tolist() for seed in (0, 0, 1))
    assert first == again != other


def test_a_clips_own_label_does_not_reach_its_score(monkeypatch):
    tracks = clips(interictal=5, seizures=4)
    timeline = Timeline(tracks, 2)
    # Stratifying reads the labels, so the folds are held still.
    folds = cross_validation.folds_for(DETECT, SPEC, timeline)
    monkeypatch.setattr(cross_validation, "patient_folds", lambda *_: folds)
    before = validate(tracks)
    tracks[0] = replace(tracks[0], marks=tracks[-1].marks)
    changed = ~np.isclose(validate(tracks).scored.scores, before.scored.scores, rtol=1e-9)
    assert set(before.folds[changed]) == {1, 2, 3, 4} - {before.folds[0]}


def test_calibration_holds_out_whole_clips(monkeypatch):
    class Platt(type(DETECT)):
        calibrates, own_budget_fp_h = False, 0.0

        def classifier(self, layout, seed):
            return PlattSvm()

    seen, fit = [], PlattSvm.fit
    monkeypatch.setattr(
        PlattSvm, "fit", lambda svm, X, y, splits: seen.extend(splits) or fit(svm, X, y, splits)
    )
    train(Platt(), SPEC, Timeline(clips(interictal=6, seizures=6), 2))
    assert [len(test) for _, test in seen] == [44] * 3
    assert not any(set(kept // 11) & set(test // 11) for kept, test in seen)


def test_event_figures_come_from_the_continuous_recordings_alone():
    alone = validate(seizure_tracks()).figures()
    mixed = validate([*clips(interictal=5, seizures=5), *seizure_tracks()]).figures()
    assert (alone["clips"], mixed["clips"]["count"]) == (None, 10)
    for name in ("seizures", "caught", "tested_hours", "background_hours"):
        assert mixed[name] == alone[name]


def test_ictal_clips_can_be_validated_against_a_seizure_free_recording():
    figures = validate([*clips(seizures=4), track(2500, reviewed=[(0, 2500)], seed=9)]).figures()
    assert (figures["seizures"], figures["false_alarms"]) == (0, 0)
    assert figures["clips"]["sensitivity"] == 1


def test_one_clip_of_a_class_is_too_few():
    with pytest.raises(MissingDataError, match="needs a second seizure clip"):
        validate(clips(interictal=5, seizures=1))


@pytest.mark.parametrize("run", [train, cross_validate])
def test_a_window_longer_than_every_clip_is_named(run):
    empty = [replace(c, window_starts_s=np.empty(0)) for c in clips(interictal=2, preictal=2)]
    with pytest.raises(MissingDataError, match=r"20 s is longer than every clip.* 12 s"):
        run(PREDICT, SPEC, Timeline(empty, 20))


def test_thousands_of_clips_keep_their_classes():
    timeline = Timeline(clips(interictal=1, seizures=1) * 2500, 2)
    classes = DetectionTarget().label(timeline).classes
    np.testing.assert_array_equal(classes, np.tile(np.repeat([0, 1], 11), 2500))


@pytest.mark.realdata
@pytest.mark.parametrize(("name", "count"), [("bonn", 200), ("delhi", 146)])
def test_detect_tells_real_ictal_clips_from_the_rest(name, count):
    figures = clip_benchmark.evaluate(DATA / name, DETECT)["clips"]
    assert figures["count"] == count
    assert figures["auc"] >= 0.97
