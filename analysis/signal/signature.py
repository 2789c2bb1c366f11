"""What a seizure's start looks like, in terms that do not depend on a model or a montage."""

from collections.abc import Sequence

import numpy as np

from analysis.arrays import Floats
from analysis.electrodes import LOBES, inputs, lobe, side
from analysis.signal.display import Trace
from analysis.signal.trend import TOP_HZ, power_uv2

LONGEST_S = 20.0
_WINDOW_S = 2
_REGIONS = [(where, name) for where in ("left", "right") for name in LOBES]


def signature(traces: Sequence[Trace]) -> Floats | None:
    """(regions + 1, bins) log power in bands of 1 Hz, the last row being of all channels.

    A region with no channel is NaN. None if no trace has a whole window.
    """
    spectra = {trace.name: found for trace in traces if (found := _log_power(trace)) is not None}
    if not spectra:
        return None
    groups = [
        [s for n, s in spectra.items() if side(n) == where and name in map(lobe, inputs(n))]
        for where, name in _REGIONS
    ]
    unknown = np.full(TOP_HZ - 1, np.nan)
    return np.array([np.mean(g, axis=0) if g else unknown for g in (*groups, [*spectra.values()])])


def _log_power(trace: Trace) -> Floats | None:
    samples = round(_WINDOW_S / trace.step_s)
    if samples < 2 * TOP_HZ * _WINDOW_S:
        return None
    windows = trace.values_uv[: len(trace.values_uv) // samples * samples].reshape(-1, samples)
    windows = windows[np.ptp(windows, axis=1) > 0]  # neither flat, nor with a gap
    if not len(windows):
        return None
    power = power_uv2(windows, _WINDOW_S).mean(axis=0).reshape(TOP_HZ, -1).sum(axis=1)
    return np.asarray(np.log10(power[1:] + 1e-6))


def likeness(one: Floats, other: Floats) -> float:
    """From -1 to 1: the correlation over the regions that both have.

    Each first loses its overall level and its fall with frequency, which all EEG shares.
    """
    shared = ~np.isnan(one + other).any(axis=1)
    log_hz = np.tile(np.log(np.arange(1, TOP_HZ) + 0.5), shared.sum())
    a, b = (
        values - np.polyval(np.polyfit(log_hz, values, 1), log_hz)
        for values in (one[shared].ravel(), other[shared].ravel())
    )
    return float(a @ b / (np.linalg.norm(a) * np.linalg.norm(b) or 1.0))
