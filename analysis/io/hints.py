"""What a file does not say, and a person can."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from analysis.errors import InputError


@dataclass(frozen=True)
class NamedFile:
    """An uploaded file is stored under a path that has nothing to do with its name."""

    name: str  # may hold folders, joined by "/"
    path: Path


@dataclass(frozen=True)
class Hints:
    rate_hz: float | None = None
    unit: str | None = None
    gain: float | None = None  # units in one stored number
    channels: tuple[str, ...] | None = None
    start: datetime | None = None  # the wall clock, with no zone
    times: str | None = None  # how a list's h:mm:ss is meant: "elapsed" or "clock"
    dates: str | None = None  # "day-first" or "month-first"


NO_HINTS = Hints()


class UnclearError(InputError):
    """The file can be read once the hint named `hint` is given."""

    def __init__(self, message: str, hint: str) -> None:
        super().__init__(message)
        self.hint = hint
