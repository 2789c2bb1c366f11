"""The general detector's network, as plain arrays: a channel's last 6 s to its log odds."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from analysis.arrays import Floats
from analysis.methods.detect.general.dimensions import FLAT as FLAT

if TYPE_CHECKING:  # it loads the compiler
    from analysis.methods.detect.general.network_kernel import CompiledNetwork

# A window is judged with those that end these many steps of 1 s before it, the oldest first.
LOOKS_BACK = (4, 2, 0)
NAMES = ("general log odds", "log amplitude")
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
        return self._compiled.describe(windows)

    def judge(self, described: Floats) -> Floats:
        """(`LOOKS_BACK`, channels, windows, description) to (channels, windows, `NAMES`)."""
        return self._compiled.judge(described)

    @property
    def _compiled(self) -> "CompiledNetwork":
        from analysis.methods.detect.general.network_kernel import CompiledNetwork

        if self not in _COMPILED:
            _COMPILED[self] = CompiledNetwork(self.first, self.second, self.third, self.last)
        return _COMPILED[self]


_COMPILED: "WeakKeyDictionary[Network, CompiledNetwork]" = WeakKeyDictionary()
