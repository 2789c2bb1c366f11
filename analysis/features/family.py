"""What a family of features must say about itself."""

from collections.abc import Callable
from dataclasses import dataclass

from analysis.arrays import Floats


@dataclass(frozen=True)
class Sampling:
    rate_hz: float
    window_s: float
    mains_hz: float


@dataclass(frozen=True)
class Family:
    """`compute` takes (channels, windows, samples) µV and gives (channels, windows, names).

    The samples are `round(lead_s * rate_hz)` before the window, and then the window. A window's
    features must not depend on which other windows share its chunk.
    """

    names: Callable[[Sampling], tuple[str, ...]]
    compute: Callable[[Floats, Sampling], Floats]
    lead_s: float = 0.0
    notes: Callable[[Sampling], list[str]] = lambda sampling: []  # such as bands that were cut


@dataclass(frozen=True)
class Layout:
    """The columns of a feature matrix: all `names` of the first channel, then of the next."""

    channels: tuple[str, ...]
    names: tuple[str, ...]

    @property
    def columns(self) -> list[str]:
        return [f"{channel} {name}" for channel in self.channels for name in self.names]
