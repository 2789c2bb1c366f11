"""Decides, for any format, which channels are EEG and what their units mean."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analysis.errors import InputError
from analysis.io.channel_types import BRAIN_TYPES, Labelled, judge_types
from analysis.io.edf.reader import EdfSource
from analysis.io.recording import EXACT_COPY, Channel, Recording

UNCALIBRATED, NOT_EEG, BAD = "uncalibrated", "not EEG", "bad"
UNITS = ("uV", "mV", "V", "nV")

_LEFT_OUT = "Left out of analysis"
_USED_ONCE = "Used once, though the file repeats it as an exact copy"
_UNKNOWN_UNIT = "Unknown unit"
_NO_UNIT = "No unit"
_SAME_LABEL = "Same label on different signals"
# Some devices give every channel one label. Comparing all pairs of those would take minutes.
_MAX_COMPARISONS = 3

_UV_PER_UNIT = {
    **dict.fromkeys(("uv", "μv", "microv", "microvolt", "microvolts", "mcv"), 1.0),
    **dict.fromkeys(("mv", "millivolt", "millivolts"), 1e3),
    **dict.fromkeys(("v", "volt", "volts"), 1e6),
    **dict.fromkeys(("nv", "nanovolt", "nanovolts"), 1e-3),
}


def uv_per_unit(unit: str) -> float | None:
    """Microvolts in one `unit`, or None if it is no voltage that we know."""
    return _UV_PER_UNIT.get(unit.strip().casefold())


def check_unit(unit: str) -> None:
    if uv_per_unit(unit) is None:
        raise InputError(f'The unit "{unit}" is not known. Use one of {", ".join(UNITS)}.')


def types_of(channels: Sequence[Channel]) -> tuple[str, ...]:
    """Of all the channels of one file."""
    return judge_types(
        tuple(
            Labelled(c.label, c.stated_type, bool(c.unit) and uv_per_unit(c.unit) is None)
            for c in channels
        )
    )


def screen(recording: Recording) -> Recording:
    """Type each channel, scale it to microvolts, mark those that are left out, and say so.

    The findings of an earlier screening are replaced.
    """
    channels = tuple(map(_screened, recording.channels, types_of(recording.channels)))
    recording = _mark_copies(replace(recording, channels=channels))
    own = (_LEFT_OUT, _USED_ONCE, _UNKNOWN_UNIT, _NO_UNIT, _SAME_LABEL)
    others = [warning for warning in recording.warnings if not warning.startswith(own)]
    return replace(recording, warnings=(*others, *_warnings(recording)))


def _screened(channel: Channel, type_: str) -> Channel:
    if not channel.label.strip("-. _"):
        reason = "dummy"
    elif not channel.gain or channel.left_out == UNCALIBRATED:
        reason = UNCALIBRATED
    elif type_ not in BRAIN_TYPES:
        reason = NOT_EEG
    else:
        reason = BAD if channel.bad else ""
    scale = (uv_per_unit(channel.unit) or 1.0) * channel.gain
    return replace(channel, uv_per_unit=scale, left_out=reason, type=type_)


def _mark_copies(recording: Recording) -> Recording:
    channels = list(recording.channels)
    distinct: dict[tuple[str, float], list[Channel]] = {}
    for channel in recording.eeg_channels:
        namesakes = distinct.setdefault((channel.name, channel.rate_hz), [])
        if any(_equal(recording, other, channel) for other in namesakes[:_MAX_COMPARISONS]):
            channels[channel.id] = replace(channel, left_out=EXACT_COPY)
        else:
            namesakes.append(channel)
    return replace(recording, channels=tuple(channels))


def _equal(recording: Recording, one: Channel, other: Channel) -> bool:
    source = recording.source
    if (
        isinstance(source, EdfSource)
        and one.uv_per_unit == other.uv_per_unit
        and source.share_calibration(one.id, other.id)
    ):
        return source.store_same_bytes(one.id, other.id)
    return all(np.array_equal(*pair) for pair in recording.chunks([one.id, other.id]))


def _warnings(recording: Recording) -> list[str]:
    notes: dict[str, list[str]] = {}
    seen = set()
    for channel in recording.channels:
        label = channel.label or f"channel {channel.id + 1}"
        if channel.left_out:
            note = _USED_ONCE if channel.is_copy else f"{_LEFT_OUT} ({channel.left_out})"
            notes.setdefault(note, []).append(label)
            continue
        if uv_per_unit(channel.unit) is None:
            unit = f'{_UNKNOWN_UNIT} "{channel.unit}"' if channel.unit else _NO_UNIT
            notes.setdefault(f"{unit}, read as microvolts", []).append(label)
        if channel.name in seen:
            notes.setdefault(f"{_SAME_LABEL}, both kept", []).append(label)
        seen.add(channel.name)
    return [f"{note}: {', '.join(labels)}." for note, labels in notes.items()]
