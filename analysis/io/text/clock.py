"""Reads a time column as the samples' own clock or, if it is too uneven, as their arrival."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import IO

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.errors import InputError
from analysis.io.corrections import MIN_RATE_HZ
from analysis.io.dates import DAY_S
from analysis.io.hints import UnclearError
from analysis.io.text.arrivals import USUAL_RATES_HZ, Arrivals, Timing
from analysis.io.text.time_axis import TimeAxis
from analysis.io.text.unix_time import UNITS_S, in_utc, unix_unit_s

# Times with no unit are seconds only if that gives a rate that EEG can have.
_MIN_EEG_RATE_HZ = 25


class Clock:
    def __init__(self, spill: IO[bytes], unit_s: float | None, rates_hz: Sequence[float]) -> None:
        """`rates_hz` are what a person and the file say, in that order."""
        self._unit_s, self._rates_hz = unit_s, rates_hz
        self._axis, self._arrivals = TimeAxis(), Arrivals(spill)
        self._not_steady: InputError | None = None

    def follow(self, rows: Ints, times: Floats) -> None:
        if np.abs(times).max() > 1e20:
            raise InputError(f"Row {rows[np.abs(times).argmax()]} has no valid time.")
        self._arrivals.follow(rows, times)
        try:
            if not self._not_steady:
                self._axis.follow(rows, times)
        except InputError as error:
            self._not_steady = error

    def timing(self) -> Timing:
        try:
            steady = self._steady()
        except InputError:
            if uneven := self._uneven():
                return uneven
            raise
        if len(steady.segments) == 1 and steady.rate_hz in (self._rates_hz or USUAL_RATES_HZ):
            return steady
        try:
            return self._uneven() or steady
        except UnclearError:
            if len(steady.segments) == 1:  # an unusual rate, and only slight jitter
                return steady
            raise

    def unix_start(self) -> datetime | None:
        unit_s = unix_unit_s(self._arrivals.first, self._arrivals.rough_step())
        if not unit_s or self._unit_s not in (None, unit_s):
            return None
        return in_utc(self._arrivals.first * unit_s)

    def _steady(self) -> Timing:
        if self._not_steady:
            raise self._not_steady
        step, warnings = self._axis.step, []
        if not (unit_s := self._evident_unit_s(step)):
            unit_s = self._unit_by_rate_s(step)
            if not _named_unit_s(unit_s, tolerance=0.01):
                warnings.append("The time column is in no known unit; the given rate was used.")
        rate_hz = float(self._axis.rate_hz(unit_s, self._rates_hz))
        if rate_hz < MIN_RATE_HZ:
            raise InputError(f"The time column gives a rate of only {rate_hz:g} Hz.")
        return Timing(rate_hz, self._axis.segments(unit_s, rate_hz), tuple(warnings))

    def _uneven(self) -> Timing | None:
        if (step := self._arrivals.rough_step()) <= 0:
            return None
        unit_s = self._evident_unit_s(step)
        if not self._arrivals.are_uneven(unit_s or 1e-3):
            return None
        if not unit_s:
            unit_s = self._unit_by_rate_s(step)
            unit_s = _named_unit_s(unit_s, tolerance=0.5) or unit_s
        return self._arrivals.timing(unit_s, self._rates_hz)

    def _evident_unit_s(self, step: float) -> float | None:
        if unit_s := self._unit_s or unix_unit_s(self._arrivals.first, step):
            return unit_s
        if 1 / step >= _MIN_EEG_RATE_HZ * DAY_S:
            raise InputError(
                f"The time column rises by only {step:.4g} a row. If these numbers are a "
                "spreadsheet's days, format the cells as times or dates and save again."
            )
        return 1.0 if 1 / step >= _MIN_EEG_RATE_HZ else None

    def _unit_by_rate_s(self, step: float) -> float:
        if not self._rates_hz:
            raise UnclearError(
                f"The time column has no unit and rises by {step:.4g} a row, which may be seconds, "
                "milliseconds or a count. Give the sampling rate.",
                "rate_hz",
            )
        return 1 / (step * self._rates_hz[0])


def _named_unit_s(unit_s: float, tolerance: float) -> float | None:
    return next((u for u in UNITS_S if math.isclose(u, unit_s, rel_tol=tolerance)), None)
