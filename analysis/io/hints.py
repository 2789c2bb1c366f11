"""What a file does not say, and a person can."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from analysis.errors import InputError


@dataclass(frozen=True)
class NamedFile:
    """A file whose path may have nothing to do with its name, as after an upload.

    Attributes
    ----------
    name
        The user's name for it. It may hold folders, joined by "/".
    path
        Where it is stored.
    """

    name: str
    path: Path


@dataclass(frozen=True)
class Hints:
    """What a person says about a file. None leaves the matter to the file.

    Attributes
    ----------
    rate_hz
        The sampling rate in Hz, for a file that has none of its own.
    unit
        One of `UNITS`. It replaces the file's, except on channels named as other signals than EEG.
    gain
        The `unit`s in one stored number, of either sign. It replaces the file's likewise.
    channels
        A label for every channel, in the file's order.
    start
        The wall-clock time of the first sample, with no zone. It replaces the file's.
    times
        How a seizure list's h:mm:ss is meant: "elapsed" or "clock".
    dates
        How a date such as 03/04/2024 is meant: "day-first" or "month-first".
    """

    rate_hz: float | None = None
    unit: str | None = None
    gain: float | None = None
    channels: tuple[str, ...] | None = None
    start: datetime | None = None
    times: str | None = None
    dates: str | None = None


NO_HINTS = Hints()


class UnclearError(InputError):
    """The file can be read once a hint is given.

    Parameters
    ----------
    message
        Tells the user what to give.
    hint
        The name of the field of `Hints` that is needed. It is kept as an attribute.
    """

    def __init__(self, message: str, hint: str) -> None:
        super().__init__(message)
        self.hint = hint
