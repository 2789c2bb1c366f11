"""All that is known of a recording but its samples, as JSON for its row."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from analysis import io
from analysis.arrays import Floats
from analysis.electrodes import is_scalp
from analysis.errors import StoredDataError
from analysis.io.channel_types import BRAIN_TYPES, OTHER, SCALP
from analysis.io.recording import SampleSource
from analysis.io.screening import NOT_EEG, types_of
from seizureweb.storage.data_folder import inside
from seizureweb.storage.formats import RECORDING

OUTLINE = ("segments", "events", "warnings")


class UnreadableEegError(StoredDataError):
    def __init__(self) -> None:
        super().__init__("A recording's file is missing or cut short. Restore it from a backup.")


def describe(recording: io.Recording, samples_file: str) -> dict[str, Any]:
    """`samples_file` is the one in the recording's folder that samples are read from."""
    return {
        "version": RECORDING.version,
        "format": recording.format,
        "samples": {"file": samples_file, "layout": recording.source.layout()},
        "channels": [asdict(channel) for channel in recording.channels],
        "segments": [asdict(segment) for segment in recording.segments],
        "events": [asdict(event) for event in recording.events],
        "warnings": list(recording.warnings),
    }


def restore(description: dict[str, Any], folder: Path) -> io.Recording:
    RECORDING.require_known(description["version"])
    samples = description["samples"]
    return replace(
        outline_of(*(description[part] for part in OUTLINE)),
        format=description["format"],
        source=_StoredSamples(inside(folder, samples["file"]), samples["layout"]),
        channels=channels_in(description["channels"]),
    )


def outline_of(
    segments: list[dict[str, Any]], events: list[dict[str, Any]], warnings: list[str]
) -> io.Recording:
    """From those parts of a description. The channels, which it lacks, are most of one."""
    return io.Recording(
        format="",
        source=_StoredSamples(Path(), {}),
        channels=(),
        segments=tuple(io.Segment(**segment) for segment in segments),
        events=tuple(io.Event(**event) for event in events),
        warnings=tuple(warnings),
    )


def channels_in(stored: list[dict[str, Any]]) -> tuple[io.Channel, ...]:
    channels = tuple(io.Channel(**channel) for channel in stored)
    if all(channel.type for channel in channels):
        return channels
    return tuple(map(_as_first_read, channels, types_of(channels)))


def _as_first_read(channel: io.Channel, judged: str) -> io.Channel:
    """Version 1 has no types. Its models need each channel to stay in or out, under its name."""
    if channel.left_out == NOT_EEG:
        return replace(channel, type=OTHER if judged in BRAIN_TYPES else judged)
    stays_scalp = is_scalp(channel.label) or not (channel.left_out or judged in BRAIN_TYPES)
    return replace(channel, type=SCALP if stays_scalp else judged)


@dataclass
class _StoredSamples:
    path: Path
    _layout: dict[str, Any]

    @cached_property
    def _source(self) -> SampleSource:
        return io.open_source(self.path, self._layout)

    def layout(self) -> dict[str, Any]:
        return self._layout

    def read(self, channel_ids: Sequence[int], first: int, count: int) -> Floats:
        try:
            values = self._source.read(channel_ids, first, count)
        except StoredDataError:
            raise
        except (FileNotFoundError, ValueError) as error:
            raise UnreadableEegError from error
        if values.shape[1] != count:
            raise UnreadableEegError
        return values
