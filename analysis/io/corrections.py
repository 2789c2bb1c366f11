"""Applies what a person says about a recording, on opening it or later."""

import math
from collections.abc import Mapping
from dataclasses import replace

from analysis.errors import InputError
from analysis.io.channel_types import BRAIN_TYPES, CHANNEL_TYPES
from analysis.io.edf.reader import EdfSource
from analysis.io.hints import Hints, UnclearError
from analysis.io.limits import Limits
from analysis.io.recording import Recording
from analysis.io.screening import check_unit, screen, types_of, uv_per_unit

MIN_RATE_HZ = 1e-3


def check_hints(hints: Hints, limits: Limits) -> None:
    if hints.rate_hz is not None:
        if not MIN_RATE_HZ <= hints.rate_hz < math.inf:
            raise InputError("The sampling rate must be a positive number.")
        limits.check_rate(hints.rate_hz)
    if hints.gain is not None and not 1e-12 <= abs(hints.gain) <= 1e12:
        raise InputError("The gain must be a number between 1e-12 and 1e12, of either sign.")
    if hints.unit is not None:
        check_unit(hints.unit)
    for label in hints.channels or ():
        _check_label(label)
    if hints.start and (hints.start.tzinfo or not 1900 <= hints.start.year <= 2200):
        raise InputError("The start must be a wall-clock time, with no zone, from 1900 to 2200.")
    if hints.dates not in (None, "day-first", "month-first"):
        raise InputError('The order of dates must be "day-first" or "month-first".')


def given_rate_hz(hints: Hints) -> float:
    """The rate of a file that does not state one."""
    if hints.rate_hz is None:
        raise UnclearError("The file does not state its sampling rate. Give it in Hz.", "rate_hz")
    return float(hints.rate_hz)


def with_hints(recording: Recording, hints: Hints) -> Recording:
    if recording.channels:
        if hints.channels is not None:
            recording = _with_labels(recording, [label.strip() for label in hints.channels])
        if hints.unit is not None:
            recording = _with_unit(recording, hints.unit.strip())
        if hints.gain is not None:
            recording = _with_gain(recording, hints.gain)
        rates_hz = [channel.rate_hz for channel in recording.channels]
        if hints.rate_hz and not any(abs(hz / hints.rate_hz - 1) < 1e-4 for hz in rates_hz):
            recording = recording.warned(
                f"The file has its own rate, {max(rates_hz):g} Hz; the given one was not used."
            )
    if hints.start:
        if recording.start not in (None, hints.start):
            recording = recording.warned("The given start replaces another one in the file.")
        recording = replace(recording, start=hints.start)
    return recording


def corrected(
    recording: Recording,
    labels: Mapping[int, str],
    units: Mapping[int, str],
    types: Mapping[int, str] | None = None,
    bad: Mapping[int, bool] | None = None,
) -> Recording:
    """A copy with corrected channels, in which it is decided anew which of them are EEG.

    Parameters
    ----------
    recording
        Its file is not changed.
    labels
        New labels, by channel id.
    units
        New units out of `UNITS`, by channel id.
    types
        New types out of `CHANNEL_TYPES`, by channel id. An empty one is judged from the labels.
    bad
        Whether a channel is bad, by its id.

    Raises
    ------
    InputError
        If an id, unit or type is unknown, or a label is not 1 to 80 printable characters.
    """
    channels = {channel.id: channel for channel in recording.channels}
    types, bad = types or {}, bad or {}
    if unknown := {*labels, *units, *types, *bad} - channels.keys():
        raise InputError(f"The recording has no channel with the id {unknown.pop()!r}.")
    for channel_id, label in labels.items():
        if label != channels[channel_id].label:
            _check_label(label)
            channels[channel_id] = replace(channels[channel_id], label=label.strip())
    for channel_id, unit in units.items():
        if unit != channels[channel_id].unit:
            check_unit(unit)
            channels[channel_id] = replace(channels[channel_id], unit=unit.strip())
    for channel_id, stated in types.items():
        if stated and stated not in CHANNEL_TYPES:
            raise InputError(f"A channel's type is one of {', '.join(CHANNEL_TYPES)}.")
        channels[channel_id] = replace(channels[channel_id], stated_type=stated)
    for channel_id, is_bad in bad.items():
        channels[channel_id] = replace(channels[channel_id], bad=is_bad)
    return screen(replace(recording, channels=tuple(channels.values())))


def _check_label(label: str) -> None:
    if not 0 < len(label.strip()) <= 80 or not label.strip().isprintable():
        raise InputError("A channel name must have 1 to 80 printable characters.")


def _with_labels(recording: Recording, labels: list[str]) -> Recording:
    if len(labels) != len(recording.channels):
        raise InputError(
            f"{len(labels)} channel names were given, "
            f"but the file has {len(recording.channels)} channels."
        )
    pairs = list(zip(recording.channels, labels, strict=True))
    if any(old.label not in (label, f"Ch{old.id + 1}") for old, label in pairs):
        recording = recording.warned("The given channel names replace others in the file.")
    return replace(recording, channels=tuple(replace(old, label=label) for old, label in pairs))


def _named_as_eeg(recording: Recording) -> set[int]:
    """Whatever their units, since those may be what is wrong."""
    types = types_of([replace(channel, unit="") for channel in recording.channels])
    return {position for position, type_ in enumerate(types) if type_ in BRAIN_TYPES}


def _with_unit(recording: Recording, unit: str) -> Recording:
    eeg_ids = _named_as_eeg(recording)
    channels = tuple(
        replace(channel, unit=unit) if channel.id in eeg_ids else channel
        for channel in recording.channels
    )
    if any(
        old.unit and uv_per_unit(old.unit) != uv_per_unit(new.unit)
        for old, new in zip(recording.channels, channels, strict=True)
    ):
        recording = recording.warned(f"The given unit, {unit}, replaces another one in the file.")
    return replace(recording, channels=channels)


def _with_gain(recording: Recording, gain: float) -> Recording:
    channels, contradicted = list(recording.channels), False
    for channel in (recording.channels[i] for i in _named_as_eeg(recording)):
        # An EDF source has applied the header's gain already.
        applied = 1.0
        if isinstance(recording.source, EdfSource):
            applied = recording.source.signals[channel.id].gain or 1.0
        stated = applied * channel.gain
        states_gain = stated and recording.format in ("EDF", "BDF", "BrainVision")
        contradicted |= bool(states_gain) and not math.isclose(stated, gain, rel_tol=1e-4)
        channels[channel.id] = replace(channel, gain=gain / applied)
    if contradicted:
        recording = recording.warned(f"The given gain, {gain:g}, replaces another one in the file.")
    return replace(recording, channels=tuple(channels))
