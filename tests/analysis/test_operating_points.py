"""Operating points, budgets, dropped artifacts, and the details behind the figures."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from analysis.alarms import Alarm
from analysis.evaluation import details
from analysis.evaluation.cross_validation import cross_validate
from analysis.methods import get_method
from analysis.methods.detect import Detect
from analysis.metrics.chance import poisson_predictor
from analysis.metrics.prediction import score_prediction
from analysis.targets import PredictionTarget
from analysis.timeline import Timeline
from analysis.training import train
from tests.analysis.builders import SPEC, seizure_timeline, seizure_tracks, track

HOUR = 3600


@dataclass(frozen=True)
class Fussy(Detect):
    drops_artifacts = True


def with_lookalikes():
    """Beside each seizure, a weaker change that the published threshold takes for one."""
    marks = {"seizures": [(100, 140)], "reviewed": [(0, 600)]}
    tracks = [track(600, 7200 * i, shifted=[(100, 140)], by=3, seed=i, **marks) for i in range(4)]
    for each in tracks:
        each.features[400:412, :4] += 1.8
    return Timeline(tracks, 2)


def stay(by):
    """A day with a seizure every six hours, and a change in the hour before each."""
    seizures = [(hour * HOUR, hour * HOUR + 60) for hour in (5, 11, 17, 23)]
    before = [(onset - 3900, onset) for onset, _ in seizures]
    marks = {"seizures": seizures, "reviewed": [(0, 24 * HOUR)]}
    return Timeline([track(24 * HOUR, 0, 60, 60, before, by, **marks)], 60)


def advisory(**settings):
    return get_method("advisory-svm", {"window_s": 60, **settings})


@pytest.mark.parametrize(
    ("method", "timeline"), [(Detect(), with_lookalikes()), (advisory(), stay(by=0.5))]
)
def test_a_point_of_the_curve_is_what_that_setting_scores(method, timeline):
    curve = cross_validate(method, SPEC, timeline).details["curve"]
    assert 25 <= len(curve) <= 41
    assert len({point["false_alarms"] for point in curve}) > 1
    for point in (curve[8], curve[-3]):
        moved = cross_validate(replace(method, operating_point=point["point"]), SPEC, timeline)
        assert moved.details["points"] == [point["point"]] * 4
        for name in ("caught", "false_alarms", "fp_per_hour", "time_in_warning"):
            assert moved.figures().get(name) == point[name]


def test_a_budget_trades_false_alarms_away():
    published, within = (
        cross_validate(method, SPEC, with_lookalikes())
        for method in (Detect(operating_point=0.3), Detect(budget_fp_h=0.5))
    )
    assert within.events.false_alarms < published.events.false_alarms
    assert within.events.caught == 4
    assert min(within.details["points"]) > 0.5


def test_a_generous_budget_is_stopped_by_time_in_warning():
    capped, free = (
        cross_validate(advisory(budget_fp_h=60, most_time_in_warning=cap), SPEC, stay(by=0))
        for cap in (0.25, 1)
    )
    assert capped.events.time_in_warning < 0.5
    assert free.events.time_in_warning > 0.9


def test_without_background_the_threshold_is_set_on_windows():
    marks = {"seizures": [(0, 40)], "reviewed": [(0, 90)]}
    tracks = [track(90, 7200 * i, shifted=[(0, 40)], seed=i, **marks) for i in range(3)]
    model = train(Detect(budget_fp_h=1), SPEC, Timeline(tracks, 2))
    assert "set on windows instead" in model.learned["notes"][-1]
    assert model.operating_point != 0.5
    assert model.score(Timeline(tracks[:1], 2)).positive.sum() == pytest.approx(40, abs=4)


def test_one_seizure_keeps_the_methods_own_point_and_says_so():
    model = train(Detect(budget_fp_h=1), SPEC, seizure_timeline(1))
    assert model.operating_point == 0.5
    assert "budget was not applied" in model.learned["notes"][-1]


def test_marked_artifacts_are_neither_learned_nor_tested_nor_scored():
    tracks = [replace(t, marks=replace(t.marks, artifacts=[(250, 280)])) for t in seizure_tracks()]
    before = cross_validate(Fussy(), SPEC, Timeline(tracks, 2))
    for each in tracks:
        each.features[249:280] += 9
    timeline = Timeline(tracks, 2)
    after = cross_validate(Fussy(), SPEC, timeline)
    np.testing.assert_array_equal(after.scored.scores, before.scored.scores)
    assert len(after.rows) == len(train(Fussy(), SPEC, timeline).score(timeline).scores) == 3 * 268
    assert after.events.background_s == 3 * (300 - 130 - 30)
    assert len(cross_validate(Detect(), SPEC, timeline).rows) == 3 * 299


def test_each_seizure_has_its_row():
    tracks = seizure_tracks()
    tracks[2].features[100:140, :4] -= 2
    held_out = cross_validate(Detect(), SPEC, Timeline(tracks, 2))
    caught, _, missed = held_out.details["seizures"]
    assert caught["caught"] and 4 <= caught["delay_s"] <= 15
    assert missed == {
        **{"recording": "at 14400", "onset_s": 100, "duration_s": 40},
        **{"caught": False, "delay_s": None, "fold": 3},
    }
    assert held_out.details["feature_counts"] == dict.fromkeys(SPEC.layout.names, 3)


def test_false_alarms_a_day_are_over_background_time():
    figures = cross_validate(Detect(operating_point=0.3), SPEC, with_lookalikes()).figures()
    assert figures["fp_per_24h"] == pytest.approx(24 * figures["fp_per_hour"])
    assert figures["fp_per_24h"] > figures["szcore_fp_per_24h"] > 0


def test_the_thinned_roc_keeps_its_ends_and_its_area():
    rng = np.random.default_rng(0)
    truth = rng.random(9000) < 0.2
    scores = rng.normal(truth, 1)
    fpr, tpr = details.roc(truth, scores).values()
    assert 200 < len(fpr) <= 300
    assert (fpr[0], tpr[0], fpr[-1], tpr[-1]) == (0, 0, 1, 1)
    assert np.trapezoid(tpr, fpr) == pytest.approx(roc_auc_score(truth, scores), abs=1e-3)


def test_the_poisson_interval_is_between_lead_seizures_of_known_time():
    def seizing(at_s, *hours):
        seizures = [(hour * HOUR, hour * HOUR + 60) for hour in hours]
        return track(20 * HOUR, at_s, HOUR, HOUR, seizures=seizures)

    timeline = Timeline([seizing(0, 1, 2, 7, 17), seizing(None, 3)], HOUR)
    assert details.poisson(PredictionTarget(), timeline)["mean_interval_h"] == 8
    assert details.poisson(PredictionTarget(), Timeline([seizing(0, 1, 2)], HOUR)) is None


def test_the_poisson_predictor_is_what_random_alarms_score():
    target, total_s = PredictionTarget(), 4000 * HOUR
    times_s = np.cumsum(np.random.default_rng(0).exponential(5 * HOUR, 900))
    alarms = [Alarm(at, at, at, 1) for at in times_s[times_s < total_s].tolist()]
    measured = score_prediction([], alarms, [(0, total_s)], target).figures()
    expected = poisson_predictor(5 * HOUR, target.horizon_s, target.occurrence_s)
    for name in ("fp_per_hour", "time_in_warning"):
        assert measured[name] == pytest.approx(expected[name], rel=0.08)
    assert expected["sensitivity"] == pytest.approx(1 - math.exp(-35 / 300))
