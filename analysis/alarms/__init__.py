"""From window scores to alarms. Nothing here looks past a window's end."""

from analysis.alarms.rules import RULE_KINDS, Alarm, AlarmRule, MeanRule, ShareRule, SustainedRule
from analysis.alarms.smoothing import trailing_mean

__all__ = [
    "RULE_KINDS",
    "Alarm",
    "AlarmRule",
    "MeanRule",
    "ShareRule",
    "SustainedRule",
    "trailing_mean",
]
