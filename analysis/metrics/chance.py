"""Chance: equations 5 to 7 of Ozdemir and Yildirim 2014, and a Poisson predictor."""

import math

from scipy.special import bdtrc


def chance_sensitivity(time_in_warning: float, horizon_s: float, occurrence_s: float) -> float:
    """The share of seizures that random alarms predict with the same time in warning.

    Both that and `time_in_warning` are shares from 0 to 1.
    """
    if time_in_warning >= 1:
        return 1.0
    warning_s = horizon_s + occurrence_s
    rate = -math.log1p(-time_in_warning) / warning_s
    return max(0.0, -math.expm1(-rate * warning_s - math.expm1(-rate * horizon_s)))


def chance_p_value(predicted: int, seizures: int, sensitivity_by_chance: float) -> float:
    """The probability that chance predicts at least `predicted` of the seizures."""
    return float(bdtrc(predicted - 1, seizures, sensitivity_by_chance)) if predicted else 1.0


def poisson_predictor(interval_s: float, horizon_s: float, occurrence_s: float) -> dict[str, float]:
    """What alarms at random, `interval_s` apart on average, are expected to score.

    The baseline of Karuppiah Ramachandran et al. 2018. An alarm starts a warning, and so can be
    a false one, only if no warning is running.
    """
    unwarned = math.exp(-(horizon_s + occurrence_s) / interval_s)
    return {
        "mean_interval_h": interval_s / 3600,
        "sensitivity": -math.expm1(-occurrence_s / interval_s),
        "fp_per_hour": unwarned * 3600 / interval_s,
        "time_in_warning": 1 - unwarned,
    }
