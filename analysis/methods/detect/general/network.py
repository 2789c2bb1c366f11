"""The general detector's network, as plain arrays: a channel's last 6 s to its log odds."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from analysis.arrays import Floats
from analysis.methods.detect.general.measures import measure, waveforms

# A window is judged with those that end these many steps of 1 s before it, the oldest first.
LOOKS_BACK = (4, 2, 0)
NAMES = ("general log odds", "log amplitude")
FLAT = -20.0  # in place of both, for a channel that has no signal
_MAX_LOG_ODDS = 8.0  # so that no one channel outvotes the rest
# Amplitude is kept from the network, which would learn to tell amplifiers apart by it. It only
# counts against small signals, by this much for each factor e below this size.
_SMALL_UV, _PER_LOG_SMALLER = 40.0, 1.5
# The feature families name these weights by their version, so the file never changes.
SHIPPED = Path(__file__).with_name("weights-1.npz")


@dataclass(frozen=True, eq=False)
class Network:
    """Two layers describe a window, and two judge three descriptions together.

    Each layer is (inputs + 1, outputs), with its bias in the last row.
    """

    first: Floats
    second: Floats
    third: Floats
    last: Floats

    @staticmethod
    @cache
    def read(path: Path = SHIPPED) -> "Network":
        with np.load(path, allow_pickle=False) as arrays:
            return Network(**arrays)

    def write(self, path: Path) -> None:
        np.savez(path, allow_pickle=False, **vars(self))

    def describe(self, windows: Floats) -> Floats:
        """(channels, windows, samples) µV to a description of each, which `judge` takes.

        It ends in the window's ln µV RMS, or `FLAT`.
        """
        measures, level, live = measure(waveforms(windows))
        described = _rectified(_rectified(measures, self.first), self.second)
        return np.concatenate([described, np.where(live, level, FLAT)[..., None]], axis=-1)

    def judge(self, described: Floats) -> Floats:
        """(`LOOKS_BACK`, channels, windows, description) to (channels, windows, `NAMES`)."""
        mean, lowest = described.mean(axis=0), described.min(axis=0)
        together = np.concatenate([p[..., :-1] for p in (mean, lowest, described[-1])], axis=-1)
        log_odds = _layer(_rectified(together, self.third), self.last)
        level = mean[..., -1:]
        log_odds += _PER_LOG_SMALLER * np.minimum(level - np.float32(np.log(_SMALL_UV)), 0)
        judged = np.concatenate([log_odds.clip(-_MAX_LOG_ODDS, _MAX_LOG_ODDS), level], axis=-1)
        return np.where(lowest[..., -1:] > FLAT, judged, FLAT)


def _layer(values: Floats, layer: Floats) -> Floats:
    outputs = values.reshape(-1, values.shape[-1]) @ layer[:-1]
    outputs += layer[-1]
    return np.asarray(outputs.reshape(*values.shape[:-1], -1))


def _rectified(values: Floats, layer: Floats) -> Floats:
    outputs = _layer(values, layer)
    return np.asarray(np.maximum(outputs, 0, out=outputs))
