"""Long functions report the share done to a callback: a job row, or a progress bar."""

from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[float], None]


def unwatched(share: float) -> None:
    """For callers who do not follow the progress."""


def part(progress: Progress, start: float, end: float) -> Progress:
    """The progress of a step that fills the range from `start` to `end`."""
    return lambda share: progress(start + (end - start) * share)
