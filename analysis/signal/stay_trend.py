"""The trends that a reader scans a stay by, as one table with a row for each stretch of time."""

from collections.abc import Callable, Sequence

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.electrodes import mirrored, side
from analysis.io.channel_types import ECG
from analysis.io.recording import Recording
from analysis.signal import heart
from analysis.signal.montages import Derivation, default_montage, montage, read_derived
from analysis.signal.other_signals import other_signals
from analysis.signal.trend import TOP_HZ, height_uv, power_uv2
from analysis.signal.windows import iter_windows, rows_by_segment, window_starts_s

STEP_S = 4.0
BINS = 2 * TOP_HZ  # of half a hertz
_ASYMMETRY_HZ, _MOST_RHYTHMIC = (1, 18), 3
_ECG_ROWS_AT_ONCE = 150

# A pair is left and right. Where no side is known, the first is of all channels. NaN is unknown.
ROW = np.dtype(
    [
        ("start_s", "<f8"),
        ("windows", "<u4"),
        ("power_uv2", "<f4", (2, BINS)),
        ("least_uv", "<f4", 2),
        ("most_uv", "<f4", 2),
        ("asymmetry", "<f4"),  # (left − right) / (left + right), of mirrored channels' amplitudes
        ("rhythmicity", "<f4", 2),  # the share of power in one narrow peak
        ("least_bpm", "<f4"),
        ("most_bpm", "<f4"),
    ]
)
_LEAST, _MOST = ("least_uv", "least_bpm"), ("most_uv", "rhythmicity", "most_bpm")
_AVERAGED = ("power_uv2", "asymmetry")
Table = np.ndarray[tuple[int, ...], np.dtype[np.void]]


def trend_table(
    recording: Recording, first_row: int = 0, on_progress: Callable[[float], None] = lambda _: None
) -> Table:
    """A `ROW` for each window of `STEP_S` from `first_row` on, timed from the first sample."""
    starts_s = window_starts_s(recording.segments, STEP_S, STEP_S)
    rows = range(first_row, len(starts_s))
    table = np.zeros(len(rows), ROW)
    for name in (*_LEAST, *_MOST, *_AVERAGED):
        table[name] = np.nan
    table["start_s"], table["windows"] = starts_s[first_row:], 1
    channels, done = recording.eeg_channels, 0
    derivations = montage(channels, default_montage(channels))
    rate_hz = max(2 * TOP_HZ, *(derivation.rate_hz for derivation in derivations))
    for windows in iter_windows(recording, derivations, STEP_S, STEP_S, rate_hz, rows=rows):
        _measure(table[done : done + windows.shape[1]], power_uv2(windows, STEP_S), derivations)
        done += windows.shape[1]
        on_progress(done / len(table))
    for ecg in other_signals(recording).values():
        if ecg.kind == ECG and ecg.derivation.rate_hz >= heart.MIN_RATE_HZ:
            # A second lead speaks only where the first is unclear.
            known = table["most_bpm"]
            if (unknown := np.isnan(known)).any():
                known[unknown] = _heart_rate(recording, ecg.derivation, rows)[unknown]
    table["least_bpm"] = table["most_bpm"]
    return table


def _measure(rows: Table, power: Floats, derivations: Sequence[Derivation]) -> None:
    """`power` is (channels, windows, bins)."""
    names = [derivation.name for derivation in derivations]
    sides = np.array([side(name) for name in names])
    groups = [sides == "left", sides == "right"] if any(sides) else [sides == ""]
    rhythm = _rhythmicity(power)
    for number, members in enumerate(groups):
        if members.any():
            mean = power[members].mean(axis=0)
            rows["power_uv2"][:, number] = mean.reshape(len(rows), BINS, -1).sum(axis=2)
            rows["least_uv"][:, number] = rows["most_uv"][:, number] = height_uv(mean, STEP_S)
            strongest = np.sort(rhythm[members], axis=0)[-_MOST_RHYTHMIC:]
            rows["rhythmicity"][:, number] = strongest.mean(axis=0)
    pairs = [
        (row, names.index(mirrored(name)))
        for row, name in enumerate(names)
        if sides[row] == "left" and mirrored(name) in names
    ]
    if pairs:
        left, right = np.sqrt(power[..., _bins(_ASYMMETRY_HZ)].sum(axis=2))[np.transpose(pairs)]
        rows["asymmetry"] = ((left - right) / np.maximum(left + right, 1e-6)).mean(axis=0)


def _bins(band_hz: tuple[int, int]) -> slice:
    return slice(round(band_hz[0] * STEP_S), round(band_hz[1] * STEP_S))


def _rhythmicity(power: Floats) -> Floats:
    """(channels, windows). What one hertz has over its neighbours, since a slope is no rhythm."""
    width = round(STEP_S) + 1
    bands = np.sum([power[..., n : power.shape[2] - width + 1 + n] for n in range(width)], axis=0)
    above = bands[..., width:-width] - np.maximum(bands[..., : -2 * width], bands[..., 2 * width :])
    total = np.maximum(power[..., _bins((1, TOP_HZ))].sum(axis=2), 1e-3)
    return np.asarray(np.maximum(0, above.max(axis=2)) / total)


def _heart_rate(recording: Recording, ecg: Derivation, rows: range) -> Floats:
    rates: list[Floats] = [np.empty(0)]
    reach_s = 2 * heart.CONTEXT_S
    for index, zero, own in rows_by_segment(recording.segments, STEP_S, STEP_S, rows):
        middles_s = (np.array(own) - zero + 0.5) * STEP_S
        for at_s in np.split(middles_s, range(_ECG_ROWS_AT_ONCE, len(own), _ECG_ROWS_AT_ONCE)):
            first = max(0, round((at_s[0] - reach_s) * ecg.rate_hz))
            available = recording.segment_samples(index, ecg.rate_hz)
            last = min(available, round((at_s[-1] + reach_s) * ecg.rate_hz))
            (values,) = read_derived(recording, [ecg], index, first, last - first)
            rates.append(heart.heart_rate_bpm(values, ecg.rate_hz, at_s - first / ecg.rate_hz))
    return np.concatenate(rates)


def condensed(table: Table, column_s: float) -> Table:
    """One row for each column that has any. Extremes are kept, so that no brief event is lost.

    `table` must be in order of time.
    """
    firsts: Ints
    columns, firsts = np.unique(table["start_s"] // column_s, return_index=True)
    result = np.zeros(len(columns), ROW)
    if not len(table):
        return result
    result["start_s"] = columns * column_s
    result["windows"] = np.add.reduceat(table["windows"], firsts)
    for names, keep in ((_LEAST, np.fmin), (_MOST, np.fmax)):
        for name in names:
            result[name] = keep.reduceat(table[name], firsts)
    for name in _AVERAGED:
        values = table[name]
        weights = (table["windows"] * ~np.isnan(values).T).T.astype(np.float32)
        with np.errstate(invalid="ignore"):
            total = np.add.reduceat(np.nan_to_num(values) * weights, firsts)
            result[name] = total / np.add.reduceat(weights, firsts)
    return result
