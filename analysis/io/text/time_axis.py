"""The rate and the gaps that a column of times shows, found in one pass."""

from collections.abc import Sequence

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.errors import InputError
from analysis.io.recording import MAX_SEGMENTS, TOO_MANY_GAPS, Segment

_CHECKPOINTS_PER_BLOCK = 32
# The furthest that a sample may be placed from its written time, beyond the column's rounding.
_DRIFT_S = 0.05


class TimeAxis:
    """Written times are rounded, so steps vary; only a step well above the usual is a gap."""

    def __init__(self) -> None:
        self._samples = 0
        self._last = 0.0
        self._gap_step = 0.0
        self._rounding = 0.0
        self._repeats = False  # the times are coarser than the samples
        self._ticks: dict[int, list[tuple[int, float]]] = {}  # by segment, its first and last
        self._starts: list[tuple[int, float]] = []  # each segment's first sample and its time
        self._ends: list[float] = []
        self._checkpoints: list[tuple[int, int, float]] = []  # row, sample, time

    def follow(self, rows: Ints, times: Floats) -> None:
        if self._samples:
            steps, stepping = np.diff(times, prepend=self._last), 0
        else:
            steps, stepping = np.diff(times), 1
            self._learn_steps(steps)
            self._starts.append((0, float(times[0])))
        backward = steps < 0 if self._repeats else steps <= 0
        if backward.any():
            row = rows[stepping + backward.argmax()]
            raise InputError(f"The time in row {row} is not later than in the row before.")
        for index in (np.flatnonzero(steps > self._gap_step) + stepping).tolist():
            self._ends.append(float(times[index - 1]) if index else self._last)
            self._starts.append((self._samples + index, float(times[index])))
        if len(self._starts) > MAX_SEGMENTS:
            raise InputError(TOO_MANY_GAPS)
        if self._repeats:
            self._note_ticks(
                times, np.flatnonzero((steps > 0) & (steps <= self._gap_step)) + stepping
            )
        for index in np.linspace(0, len(times) - 1, _CHECKPOINTS_PER_BLOCK, dtype=int).tolist():
            self._checkpoints.append((int(rows[index]), self._samples + index, float(times[index])))
        self._samples, self._last = self._samples + len(times), float(times[-1])

    def _note_ticks(self, times: Floats, indices: Ints) -> None:
        """A coarse clock is exact only where it ticks."""
        firsts = [sample for sample, _ in self._starts]
        segments = np.searchsorted(firsts, self._samples + indices, side="right")
        for segment, index in zip(segments.tolist(), indices.tolist(), strict=True):
            tick = (self._samples + index, float(times[index]))
            self._ticks.setdefault(segment, [tick, tick])[1] = tick

    def _learn_steps(self, steps: Floats) -> None:
        forward = steps[steps > 0]
        if not len(forward):
            raise InputError("The time column does not advance.")
        typical = float(np.quantile(forward, 0.5, method="lower"))
        usual = steps[(steps >= 0) & (steps <= 2.5 * typical)]
        self._repeats = bool(np.mean(steps == 0) > 0.02)
        longest = float(np.quantile(usual, 0.98, method="lower"))
        self._gap_step = max(1.5 * typical, 1.25 * longest)
        self._rounding = float(np.ptp(usual[usual <= self._gap_step]))

    @property
    def _counts(self) -> Ints:
        return np.diff([sample for sample, _ in self._starts], append=self._samples)

    def _measured(self) -> tuple[int, float]:
        """A number of steps between samples, and the time that they took."""
        if self._repeats:
            steps = sum(last[0] - first[0] for first, last in self._ticks.values())
            elapsed = sum(last[1] - first[1] for first, last in self._ticks.values())
        else:
            steps = self._samples - len(self._starts)
            ends = [*self._ends, self._last]
            elapsed = sum(end - time for end, (_, time) in zip(ends, self._starts, strict=True))
        if elapsed < 1e-12:
            raise InputError("The time column advances too little to show a rate.")
        return steps, elapsed

    @property
    def step(self) -> float:
        """The mean time between samples, in the column's unit."""
        steps, elapsed = self._measured()
        return elapsed / steps

    def rate_hz(self, unit_s: float, preferred_hz: Sequence[float]) -> float:
        """The preferred or else the roundest rate that the column's rounding allows."""
        measured_hz = 1 / (self.step * unit_s)
        error = self.step if self._repeats else self._rounding
        tolerance = max(1e-9, 1.01 * error * len(self._starts) / self._measured()[1])
        candidates = [*preferred_hz, *(round(measured_hz, digits) for digits in range(7))]
        fitting = (hz for hz in candidates if hz and abs(hz / measured_hz - 1) <= tolerance)
        return next(fitting, measured_hz)

    def segments(self, unit_s: float, rate_hz: float) -> tuple[Segment, ...]:
        firsts, times = (np.array(column) for column in zip(*self._starts, strict=True))
        allowed_s = max(_DRIFT_S, 2 * self._gap_step * unit_s)
        for row, sample, time in self._checkpoints:
            segment = np.searchsorted(firsts, sample, side="right") - 1
            drift_s = (time - times[segment]) * unit_s - (sample - firsts[segment]) / rate_hz
            if abs(drift_s) > allowed_s:
                raise InputError(
                    f"The times are not evenly spaced: row {row} is {abs(drift_s):.3g} s "
                    f"off a steady {rate_hz:g} Hz."
                )
        segments: list[Segment] = []
        for time, count in zip(times.tolist(), self._counts.tolist(), strict=True):
            onset_s = round((time - float(times[0])) * unit_s, 6)
            earliest_s = segments[-1].offset_s if segments else 0.0
            segments.append(Segment(max(onset_s, earliest_s), count / rate_hz))
        return tuple(segments)
