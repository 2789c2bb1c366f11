"""A page of EEG as a reader sees it. These filters look both ways; no model uses them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import signal

from analysis.arrays import Floats
from analysis.io.recording import Recording
from analysis.signal.montages import Derivation, read_derived


@dataclass(frozen=True)
class DisplayFilters:
    """Corner frequencies; 0 turns a filter off."""

    highpass_hz: float = 1.0
    lowpass_hz: float = 70.0
    notch_hz: float = 0.0

    @property
    def settling_s(self) -> float:
        """Signal to read on each side of a page, so that its edges are like its middle."""
        return max(2.0, 2.0 / self.highpass_hz) if self.highpass_hz else 2.0


@dataclass(frozen=True)
class Trace:
    """One channel of a page. Its times are seconds from the recording's first sample."""

    name: str
    start_s: float  # of the first value
    step_s: float
    values_uv: Floats  # NaN where nothing was recorded


def read_page(
    recording: Recording,
    derivations: Sequence[Derivation],
    start_s: float,
    duration_s: float,
    filters: DisplayFilters,
    max_points: int = 4096,
) -> list[Trace]:
    """A trace per derivation, from `start_s` after the recording's first sample.

    One of more than `max_points` samples is thinned to its minima and maxima.
    """
    traces = {}
    for rate_hz in {derivation.rate_hz for derivation in derivations}:
        group = [derivation for derivation in derivations if derivation.rate_hz == rate_hz]
        first = int(np.floor(start_s * rate_hz + 1e-6))
        page = _filtered(recording, group, first, max(1, round(duration_s * rate_hz)), filters)
        page, stride = _keep_extremes(page, max_points)
        for derivation, values in zip(group, page, strict=True):
            traces[derivation.name] = Trace(
                derivation.name, first / rate_hz, stride / rate_hz, values
            )
    return [traces[derivation.name] for derivation in derivations]


def _filtered(
    recording: Recording,
    derivations: Sequence[Derivation],
    page_first: int,
    count: int,
    filters: DisplayFilters,
) -> Floats:
    rate_hz = derivations[0].rate_hz
    sections, margin = _sections(filters, rate_hz), round(filters.settling_s * rate_hz)
    page = np.full((len(derivations), count), np.nan, dtype=np.float32)
    for index, segment in enumerate(recording.segments):
        page_start = page_first - round(segment.onset_s * rate_hz)
        available = recording.segment_samples(index, rate_hz)
        first, last = max(page_start, 0), min(page_start + count, available)
        if first >= last:
            continue
        read_first, read_last = max(first - margin, 0), min(last + margin, available)
        values = read_derived(recording, derivations, index, read_first, read_last - read_first)
        if len(sections):
            padding = min(margin, values.shape[1] - 1)
            values = signal.sosfiltfilt(sections, values, padtype="even", padlen=padding)
        shown = values[:, first - read_first : last - read_first]
        page[:, first - page_start : last - page_start] = shown
    return page


@lru_cache(maxsize=64)
def _sections(filters: DisplayFilters, rate_hz: float) -> Floats:
    """Butterworth filters whose response, run both ways, is 3 dB down at each corner."""
    nyquist_hz, both_ways = rate_hz / 2, np.sqrt(2) - 1
    sections = [np.empty((0, 6))]
    if 0 < filters.highpass_hz < nyquist_hz:
        corner_hz = filters.highpass_hz * both_ways**0.5
        sections.append(signal.butter(1, corner_hz, "highpass", fs=rate_hz, output="sos"))
    if 0 < filters.lowpass_hz < nyquist_hz:
        warped = np.tan(np.pi * filters.lowpass_hz / rate_hz) / both_ways**0.25
        corner_hz = np.arctan(warped) * rate_hz / np.pi
        sections.append(signal.butter(2, corner_hz, "lowpass", fs=rate_hz, output="sos"))
    if 0 < filters.notch_hz < nyquist_hz:
        sections.append(signal.tf2sos(*signal.iirnotch(filters.notch_hz, 20, fs=rate_hz)))
    return np.vstack(sections)


def _keep_extremes(page: Floats, max_points: int) -> tuple[Floats, float]:
    """Thin a page to each stretch's minimum and maximum, in order, so that no spike is lost."""
    if page.shape[1] <= max_points:
        return page, 1.0
    width = -(-2 * page.shape[1] // max_points)
    padded = np.pad(page, ((0, 0), (0, -page.shape[1] % width)), mode="edge")
    stretches = padded.reshape(len(page), -1, width)
    gap = np.isnan(stretches)
    lowest = np.where(gap, np.inf, stretches).argmin(axis=2)
    highest = np.where(gap, -np.inf, stretches).argmax(axis=2)
    in_order = np.sort(np.stack([lowest, highest], axis=2), axis=2)
    return np.take_along_axis(stretches, in_order, axis=2).reshape(len(page), -1), width / 2
