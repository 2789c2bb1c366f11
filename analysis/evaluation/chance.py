"""The chance predictor of Ozdemir and Yildirim 2014, equations 5 to 7."""

import math

from scipy.special import bdtrc


def chance_sensitivity(time_in_warning: float, horizon_s: float, occurrence_s: float) -> float:
    """The share of seizures that random alarms predict with the same time in warning."""
    if time_in_warning >= 1:
        return 1.0
    warning_s = horizon_s + occurrence_s
    rate = -math.log1p(-time_in_warning) / warning_s
    return max(0.0, -math.expm1(-rate * warning_s - math.expm1(-rate * horizon_s)))


def chance_p_value(predicted: int, seizures: int, sensitivity_by_chance: float) -> float:
    """The probability that chance predicts at least `predicted` of the seizures."""
    return float(bdtrc(predicted - 1, seizures, sensitivity_by_chance)) if predicted else 1.0
