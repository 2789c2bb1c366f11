import numpy as np

from analysis.targets import NEGATIVE, POSITIVE, UNKNOWN, DetectionTarget, PredictionTarget
from analysis.timeline import Timeline
from tests.analysis.builders import track


def where(mask):
    return np.flatnonzero(mask).tolist()


def minute_classes(seizure_minutes, reviewed_minutes=400):
    seizures = [(60 * minute, 60 * minute + 60) for minute in seizure_minutes]
    stay = track(24_000, 0, 60, 60, seizures=seizures, reviewed=[(0, 60 * reviewed_minutes)])
    return PredictionTarget().label(Timeline([stay], 60)).classes


def test_time_that_nobody_read_is_not_seizure_free():
    timeline = Timeline([track(30, seizures=[(5, 8)], reviewed=[(0, 12)])], 2)
    classes = DetectionTarget().label(timeline).classes
    assert where(classes == POSITIVE) == [4, 5, 6, 7]
    assert where(classes == NEGATIVE) == [0, 1, 2, 3, 8, 9, 10]
    assert set(classes[11:]) == {UNKNOWN}


def test_selected_spans_are_labeled_but_not_for_testing():
    timeline = Timeline([track(30, selected_seizures=[(5, 8)], selected_background=[(20, 22)])], 2)
    labels = DetectionTarget().label(timeline)
    assert where(labels.classes == POSITIVE) == [5, 6]
    assert where(labels.classes == NEGATIVE) == [20]
    assert where(labels.selected) == [5, 6, 20]
    assert not labels.reviewed.any()


def test_prediction_leaves_out_margin_horizon_seizure_and_postictal_time():
    classes = minute_classes([200], reviewed_minutes=300)
    assert where(classes == POSITIVE) == [*range(160, 195)]
    assert where(classes == NEGATIVE) == [*range(100), *range(231, 300)]


def test_postictal_time_is_not_preictal_for_the_next_seizure():
    assert where(minute_classes([200, 250]) == POSITIVE) == [*range(160, 195), *range(231, 245)]


def test_close_seizures_are_one_episode():
    seizures = [(0, 60), (1800, 1860), (5400, 5460), (20_000, 20_060)]
    assert DetectionTarget().episodes(seizures) == [(0, 1860), (5400, 5460), (20_000, 20_060)]
    assert PredictionTarget().episodes(seizures) == [(-2400, 7260), (17_600, 21_860)]
