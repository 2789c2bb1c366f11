"""What a family of features must say about itself."""

from collections.abc import Callable
from dataclasses import dataclass

from analysis.arrays import Floats


@dataclass(frozen=True)
class Sampling:
    """What a family must know about its windows.

    Attributes
    ----------
    rate_hz
        Their sampling rate, in Hz.
    window_s
        Their length in seconds, without the family's `lead_s`.
    mains_hz
        The frequency to notch out, in Hz; 0 for none.
    """

    rate_hz: float
    window_s: float
    mains_hz: float


@dataclass(frozen=True)
class Family:
    """A set of features that is measured in each channel.

    Attributes
    ----------
    names
        Gives the names of one channel's features.
    compute
        Takes (channels, windows, samples) µV and gives (channels, windows, names). A window's
        features must not depend on which other windows share its chunk.
    lead_s
        Seconds of earlier signal that `compute` needs. Its samples are `round(lead_s * rate_hz)`
        before the window, and then the window.
    notes
        Gives sentences for the user, such as on bands that were cut.
    looks_back
        For features that join several windows: how many steps before a window each of them is. The
        first window of a segment stands in for those before it.
    combine
        Takes what `compute` gave for those windows, as (looks_back, channels, windows, values), and
        gives (channels, windows, names). So the work on a window is done once.
    takes_views
        Whether `compute` and `combine` accept read-only arrays whose windows overlap in memory,
        which saves copying them.
    """

    names: Callable[[Sampling], tuple[str, ...]]
    compute: Callable[[Floats, Sampling], Floats]
    lead_s: float = 0.0
    notes: Callable[[Sampling], list[str]] = lambda sampling: []
    looks_back: tuple[int, ...] = (0,)
    combine: Callable[[Floats], Floats] = lambda computed: computed[0]
    takes_views: bool = False


@dataclass(frozen=True)
class Layout:
    """The columns of a feature matrix: all `names` of the first channel, then of the next.

    Attributes
    ----------
    channels
        Standard names, such as "Fp1-F7".
    names
        The features that each channel has.
    """

    channels: tuple[str, ...]
    names: tuple[str, ...]

    @property
    def columns(self) -> list[str]:
        """A name for each column: its channel, a space, and its feature."""
        return [f"{channel} {name}" for channel in self.channels for name in self.names]
