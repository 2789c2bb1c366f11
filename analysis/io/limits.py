"""Sizes beyond which input is refused before it is read."""

import sys
from dataclasses import dataclass

from analysis.errors import InputError

_ALWAYS_UNPACKED_BYTES = 256 * 2**20
_MAX_PACKING = 100


@dataclass(frozen=True)
class Limits:
    """The largest input that is accepted. Each `check_` method raises `InputError` above its limit.

    Attributes
    ----------
    recording_bytes
        The size of a recording.
    channels
        Channels in a recording, EEG or not.
    rate_hz
        The sampling rate of any channel, in Hz.
    list_bytes, list_rows
        The size of a seizure list.
    chunk_bytes
        The size of one piece of a live stream.
    """

    recording_bytes: int = 50 * 10**9
    channels: int = 512
    rate_hz: int = 20_000
    list_bytes: int = 10 * 10**6
    list_rows: int = 100_000
    chunk_bytes: int = 16 * 10**6

    def check_recording_bytes(self, size: int) -> None:
        """Refuse a recording above `recording_bytes`.

        Parameters
        ----------
        size
            In bytes.
        """
        _check(size, self.recording_bytes, "bytes in a recording")

    def check_channels(self, count: int) -> None:
        """Refuse a recording with more than `channels`.

        Parameters
        ----------
        count
            Its channels, EEG or not.
        """
        _check(count, self.channels, "channels")

    def check_rate(self, rate_hz: float) -> None:
        """Refuse a sampling rate above `rate_hz`.

        Parameters
        ----------
        rate_hz
            In Hz.
        """
        _check(rate_hz, self.rate_hz, "samples a second")

    def check_list_bytes(self, size: int) -> None:
        """Refuse a seizure list above `list_bytes`.

        Parameters
        ----------
        size
            In bytes.
        """
        _check(size, self.list_bytes, "bytes in a seizure list")

    def check_list_rows(self, count: int) -> None:
        """Refuse a seizure list with more than `list_rows`.

        Parameters
        ----------
        count
            Its rows, or those read so far.
        """
        _check(count, self.list_rows, "rows in a seizure list")

    def check_chunk_bytes(self, size: int) -> None:
        """Refuse a piece of a live stream above `chunk_bytes`.

        Parameters
        ----------
        size
            In bytes.
        """
        _check(size, self.chunk_bytes, "bytes in a live chunk")


def check_unpacked(size: int, file_bytes: int, limits: Limits) -> None:
    """EEG packs to a fraction of its size, never to a hundredth."""
    limits.check_recording_bytes(size)
    if size > max(_ALWAYS_UNPACKED_BYTES, _MAX_PACKING * file_bytes):
        raise InputError(
            f"The file claims {size:,} bytes of data. "
            f"The limit is {_MAX_PACKING} times its own size."
        )


def _check(value: float, limit: int, what: str) -> None:
    if value > limit:
        raise InputError(f"The limit is {limit:,} {what}, and this has {value:,.0f}.")


DEFAULT_LIMITS = Limits()
# A file that was accepted once stays readable when a limit is lowered.
NO_LIMITS = Limits(recording_bytes=sys.maxsize, channels=sys.maxsize, rate_hz=sys.maxsize)
