"""Stamps that say when samples reached a computer: late, unevenly, and often in bunches.

A sample's lag is its stamp less its place at a steady rate. A delay raises the lag until the
samples behind it have caught up. Only lost samples raise it for good, and that is a gap.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import IO

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.errors import InputError
from analysis.io.hints import UnclearError
from analysis.io.recording import MAX_SEGMENTS, TOO_MANY_GAPS, Segment

_CHUNK = 2**19
_CATCH_UP_S = 10.0  # the longest that a delay is taken to last
_WINDOW_S = 2.0  # longer than any bunch
_MAX_BACKWARD_S = 1.0
_MAX_BUNCH_S = 0.1  # from its first stamp to its last
_MIN_GAP_SAMPLES = 2.5
_NOTABLE_DRIFT_S = 0.1
# How far the stamps' own rate may be from one that is given, and from one that is only usual.
_GIVEN_TOLERANCE, _USUAL_TOLERANCE = 0.03, 0.01
USUAL_RATES_HZ = (
    *(50, 64, 100, 125, 128, 160, 200, 220, 240, 250, 256, 300, 400, 500, 512, 600, 800),
    *(1000, 1024, 1200, 1600, 2000, 2048, 2400, 4000, 4096, 5000, 8000, 8192, 10_000, 16_000),
)


@dataclass(frozen=True)
class Timing:
    rate_hz: float
    segments: tuple[Segment, ...]
    warnings: tuple[str, ...] = ()


class Arrivals:
    """Keeps the stamps in `spill`, since they are needed again once the rate is known."""

    def __init__(self, spill: IO[bytes]) -> None:
        self.first = 0.0
        self._spill = spill
        self._count = 0
        self._last = 0.0
        self._furthest_back = (0.0, 0)  # step and row

    def follow(self, rows: Ints, times: Floats) -> None:
        if not self._count:
            self.first = self._last = float(times[0])
        steps = np.diff(times, prepend=self._last)
        self._furthest_back = min(self._furthest_back, (steps.min(), int(rows[steps.argmin()])))
        self._spill.write((times - self.first).astype(np.float64).tobytes())
        self._count, self._last = self._count + len(times), float(times[-1])

    def _read(self, first: int, end: int) -> Floats:
        self._spill.seek(8 * first)
        return np.frombuffer(self._spill.read(8 * (min(end, self._count) - first)))

    def rough_step(self) -> float:
        """The time between samples, in the column's unit, which neither bunches nor gaps move."""
        times = self._read(0, _CHUNK)
        apart = max(1, min(len(times) // 4, 1000))
        spans = times[apart:] - times[:-apart]
        if not len(spans) or (usual := np.quantile(spans, 0.4)) <= 0:
            return float(np.ptp(times)) / len(times)
        return float(spans[spans <= 1.5 * usual].mean()) / apart

    def are_uneven(self, unit_s: float) -> bool:
        chunks = (self._read(at, at + _CHUNK) for at in range(0, self._count, _CHUNK))
        return any(_are_uneven(np.diff(times) * unit_s) for times in chunks)

    def timing(self, unit_s: float, preferred_hz: Sequence[float]) -> Timing:
        back, row = self._furthest_back
        if back * unit_s < -_MAX_BACKWARD_S:
            raise InputError(f"The time in row {row} is not later than in the row before.")
        for guess in [*(1 / (hz * unit_s) for hz in preferred_hz), self._low_step(unit_s)]:
            step = guess
            for _ in range(2):  # gaps and rate each make the other more exact
                edges = [0, *self._gaps(step, unit_s), self._count]
                step = self._step_within(edges, step, unit_s)
            if abs(guess / step - 1) <= _GIVEN_TOLERANCE:
                break
        measured_hz = 1 / (step * unit_s)
        rate_hz = _chosen_rate_hz(measured_hz, preferred_hz)

        segments: list[Segment] = []
        origin = self._onset(0, edges[1], step, unit_s)
        for first, end in pairwise(edges):
            earliest_s = segments[-1].offset_s if segments else 0.0
            onset_s = max(
                round((self._onset(first, end, step, unit_s) - origin) * unit_s, 6), earliest_s
            )
            segments.append(Segment(onset_s, (end - first) / rate_hz))
        warnings = [
            f"The time stamps are uneven. The samples were spaced evenly at {rate_hz:g} Hz."
        ]
        drift_s = max(np.diff(edges)) * abs(1 / rate_hz - 1 / measured_hz)
        if drift_s > _NOTABLE_DRIFT_S:
            warnings.append(
                f"The stamps show {measured_hz:.6g} Hz, so later samples lie up to {drift_s:.3g} s "
                "from their stamps. The device's clock drifts, or single samples were lost."
            )
        return Timing(rate_hz, tuple(segments), tuple(warnings))

    def _gaps(self, step: float, unit_s: float) -> list[int]:
        """The first sample after each."""
        from scipy.ndimage import minimum_filter1d

        second = max(8, min(_CHUNK, round(1 / (step * unit_s))))
        ahead = 2 * round(_CATCH_UP_S * second / 2) + 1
        rises: dict[int, float] = {}
        longest_delay = 0.0
        for at in range(0, self._count - 1, _CHUNK):
            times = self._read(at, at + _CHUNK + ahead)
            lag = times - step * np.arange(len(times))
            floor = minimum_filter1d(lag, ahead, mode="nearest", origin=-(ahead // 2))[: _CHUNK + 1]
            delays = lag[: len(floor)] - floor
            usual = np.median(np.maximum.reduceat(delays, np.arange(0, len(delays), second)))
            longest_delay = max(longest_delay, delays.max())
            rise = np.diff(floor)
            for index in np.flatnonzero(rise > max(usual, _MIN_GAP_SAMPLES * step)).tolist():
                rises[at + index + 1] = rise[index]
            if len(rises) >= MAX_SEGMENTS:
                raise InputError(TOO_MANY_GAPS)
        # Just before a gap or the end, a delay has had no time to catch up.
        return [
            first
            for first, end in pairwise([*rises, self._count])
            if end - first >= second / 2 or rises[first] > 2 * longest_delay
        ]

    def _promptest(self, first: int, count: int, step: float) -> tuple[int, float]:
        """The sample with the least lag, and its stamp."""
        times = self._read(first, first + count)
        best = int((times - step * np.arange(len(times))).argmin())
        return first + best, float(times[best])

    def _low_step(self, unit_s: float) -> float:
        """Rather too low than too high, which would hide gaps."""
        step, count = self.rough_step(), min(self._count, _CHUNK)
        size = max(1, min(count // 8, round(_WINDOW_S / (step * unit_s))))
        points = np.array([self._promptest(at, size, step) for at in range(0, count, size)])
        apart, elapsed = np.diff(points, axis=0).T
        steps = (elapsed / apart)[(apart >= size / 2) & (elapsed > 0)]
        return float(np.quantile(steps, 0.35, method="lower")) if len(steps) else step

    def _step_within(self, edges: Sequence[int], step: float, unit_s: float) -> float:
        """From the promptest samples near both ends of the longer stretches."""
        samples, elapsed, longest = 0, 0.0, max(np.diff(edges))
        for first, end in pairwise(edges):
            size = min((end - first) // 3, _CHUNK, round(_CATCH_UP_S / (step * unit_s)))
            if size and end - first > longest / 2:
                early, late = (self._promptest(at, size, step) for at in (first, end - size))
                samples, elapsed = samples + late[0] - early[0], elapsed + late[1] - early[1]
        if elapsed <= 0:
            raise InputError("The time column advances too little to show a rate.")
        return elapsed / samples

    def _onset(self, first: int, end: int, step: float, unit_s: float) -> float:
        """Of a stretch, by the promptest of its early samples."""
        early = min(end - first, _CHUNK, round(_CATCH_UP_S / (step * unit_s)))
        place, time = self._promptest(first, max(1, early), step)
        return time - (place - first) * step


def _are_uneven(steps_s: Floats) -> bool:
    """An even clock has two lengths of step once it is rounded, and gaps only add longer ones."""
    if np.mean(steps_s == 0 if len(steps_s) else 1) > 0.5:  # a coarse clock, judged by its ticks
        steps_s = steps_s[steps_s != 0]
    if len(steps_s) < 4 or (usual_s := float(np.median(steps_s))) <= 0:
        return False
    ordinary = np.sort(steps_s[(steps_s > 0) & (steps_s < 1.45 * usual_s)]) / usual_s
    between = (ordinary > ordinary[0] + 0.05) & (ordinary < ordinary[-1] - 0.05)
    pauses = np.flatnonzero(steps_s > 3 * usual_s)
    bunched = len(pauses) >= 4 and np.median(np.diff(pauses)) * usual_s < _MAX_BUNCH_S
    return bool(between.any() or bunched or np.count_nonzero(steps_s < 0.45 * usual_s) > 1)


def _chosen_rate_hz(measured_hz: float, preferred_hz: Sequence[float]) -> float:
    candidates = [(hz, _GIVEN_TOLERANCE) for hz in preferred_hz]
    candidates += [(hz, _USUAL_TOLERANCE) for hz in USUAL_RATES_HZ]
    for rate_hz, tolerance in candidates:
        if abs(measured_hz / rate_hz - 1) <= tolerance:
            return float(rate_hz)
    misfit = f", which does not fit {preferred_hz[0]:g} Hz" if preferred_hz else ""
    raise UnclearError(
        f"The time stamps are uneven, and show about {measured_hz:.4g} Hz{misfit}. "
        "Give the sampling rate.",
        "rate_hz",
    )
