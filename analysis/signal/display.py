"""A page of EEG as a reader sees it. These filters look both ways; no model uses them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import inf

import numpy as np
from scipy import signal

from analysis import spans
from analysis.arrays import Floats
from analysis.io.recording import Recording
from analysis.signal.montages import Derivation, read_derived
from analysis.spans import Span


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


@dataclass(frozen=True)
class Placed:
    """A recording whose first sample lies at `origin_s`, and the `shown` time that it supplies."""

    recording: Recording
    derivations: Sequence[Derivation]
    origin_s: float = 0.0
    shown: Sequence[Span] = ((-inf, inf),)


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
    return read_across([Placed(recording, derivations)], start_s, duration_s, filters, max_points)


def read_across(
    files: Sequence[Placed],
    start_s: float,
    duration_s: float,
    filters: DisplayFilters,
    max_points: int = 4096,
) -> list[Trace]:
    """A trace for each name that any file has. The filters run on where files meet exactly."""
    rates_hz: dict[str, dict[int, float]] = {}
    for number, file in enumerate(files):
        for derivation in file.derivations:
            rates_hz.setdefault(derivation.name, {})[number] = derivation.rate_hz
    alike: dict[tuple[tuple[int, float], ...], list[str]] = {}
    for name, by_file in rates_hz.items():
        alike.setdefault(tuple(by_file.items()), []).append(name)

    traces = {}
    for sources, names in alike.items():
        rate_hz = max(hz for _, hz in sources)
        first, count = int(np.floor(start_s * rate_hz + 1e-6)), max(1, round(duration_s * rate_hz))
        margin = round(filters.settling_s * rate_hz)
        page = np.full((len(names), count + 2 * margin), np.nan, dtype=np.float32)
        for number, _ in sources:
            _fill(page, first - margin, rate_hz, files[number], names)
        _filter(page, _sections(filters, rate_hz), margin)
        page, stride = _keep_extremes(page[:, margin : margin + count], max_points)
        for name, values in zip(names, page, strict=True):
            traces[name] = Trace(name, first / rate_hz, stride / rate_hz, values)
    return [traces[name] for name in rates_hz]


def _fill(page: Floats, page_first: int, rate_hz: float, file: Placed, names: list[str]) -> None:
    by_name = {derivation.name: derivation for derivation in file.derivations}
    derivations = [by_name[name] for name in names]
    slower = derivations[0].rate_hz / rate_hz
    wanted = spans.intersect(
        file.shown, [(page_first / rate_hz, (page_first + page.shape[1]) / rate_hz)]
    )
    for index, segment in enumerate(file.recording.segments):
        zero = round((file.origin_s + segment.onset_s) * rate_hz)
        available = file.recording.segment_samples(index, derivations[0].rate_hz)
        for onset_s, offset_s in wanted:
            first = max(round(onset_s * rate_hz), zero)
            last = min(round(offset_s * rate_hz), zero + round(available / slower))
            if first >= last:
                continue
            at = (np.arange(first, last) - zero) * slower
            read = np.arange(int(at[0]), min(available, int(np.ceil(at[-1])) + 1))
            values = read_derived(file.recording, derivations, index, int(read[0]), len(read))
            if slower != 1:
                values = np.array([np.interp(at, read, row) for row in values])
            page[:, first - page_first : last - page_first] = values


def _filter(page: Floats, sections: Floats, margin: int) -> None:
    """In place, and each stretch between gaps by itself."""
    edges = np.flatnonzero(np.diff(~np.isnan(page[0]), prepend=False, append=False))
    for first, last in edges.reshape(-1, 2) if len(sections) else ():
        page[:, first:last] = signal.sosfiltfilt(
            sections, page[:, first:last], padtype="even", padlen=min(margin, last - first - 1)
        )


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
