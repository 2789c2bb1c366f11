import pytest

from analysis.alarms import Alarm
from analysis.metrics.chance import chance_p_value, chance_sensitivity
from analysis.metrics.prediction import score_prediction
from analysis.targets import PredictionTarget


def score(seizure_minutes, alarm_minutes, tested_minutes=1000):
    """With a horizon of 5 minutes and an occurrence period of 35."""
    seizures = [(60 * at, 60 * at + 60) for at in seizure_minutes]
    held = [at if isinstance(at, tuple) else (at, at) for at in alarm_minutes]
    alarms = [Alarm(60 * first, 60 * last, 60 * first, 1.0) for first, last in held]
    return score_prediction(
        seizures, alarms, [(0, 60 * tested_minutes)], PredictionTarget()
    ).figures()


@pytest.mark.parametrize(("lead_min", "true"), [(41, 0), (40, 1), (5, 1), (4, 0), (-1, 0)])
def test_an_alarm_is_true_between_the_horizon_and_the_end_of_the_period(lead_min, true):
    figures = score([500], [500 - lead_min])
    assert (figures["caught"], figures["false_alarms"]) == (true, 1 - true)


def test_an_extended_warning_counts_once_and_is_true_if_any_alarm_is():
    figures = score([500], [100, 130, 440, 470])
    assert (figures["caught"], figures["false_alarms"]) == (1, 1)
    assert figures["median_lead_time_s"] == 30 * 60
    assert figures["time_in_warning"] == pytest.approx(140 / 1000)
    assert figures["fp_per_hour"] == pytest.approx(60 / (1000 - 40 - 1 - 30))


def test_a_warning_that_never_ends_does_not_beat_chance():
    figures = score([200, 500, 800], [(0, 1000)])
    assert (figures["sensitivity"], figures["false_alarms"]) == (1, 0)
    assert (figures["time_in_warning"], figures["p_value"]) == (1, 1)


def test_a_seizure_within_four_hours_of_another_is_no_lead_seizure():
    figures = score([200, 400, 800], [380, 780])
    assert (figures["caught"], figures["lead_seizures"], figures["lead_sensitivity"]) == (2, 2, 0.5)


def test_a_seizure_outside_tested_time_is_neither_caught_nor_missed():
    figures = score([1010], [990])
    assert (figures["seizures"], figures["false_alarms"], figures["p_value"]) == (0, 0, None)


@pytest.mark.parametrize(
    ("seizures", "predicted", "time_in_warning", "p_value"),
    [
        (5, 5, 0.35, 0.0031),
        (3, 3, 0.33443, 0.0272),
        (4, 3, 0.53125, 0.2931),
        (5, 4, 0.48358, 0.1224),
    ],
)
def test_chance_matches_table_2_of_ozdemir_and_yildirim(
    seizures, predicted, time_in_warning, p_value
):
    by_chance = chance_sensitivity(time_in_warning, 300, 2100)
    assert chance_p_value(predicted, seizures, by_chance) == pytest.approx(p_value, abs=1e-4)


def test_no_warning_at_all_does_not_beat_chance():
    assert score([500], [])["p_value"] == 1
