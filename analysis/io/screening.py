"""Decides, for any format, which channels are EEG and what their units mean."""

import re
from dataclasses import replace

import numpy as np

from analysis.io.recording import Channel, Recording
from analysis.signal.electrodes import channel_name, is_scalp

UNCALIBRATED = "uncalibrated"

_UV_PER_UNIT = {
    **dict.fromkeys(("uv", "μv", "microv", "microvolt", "microvolts", "mcv"), 1.0),
    **dict.fromkeys(("mv", "millivolt", "millivolts"), 1e3),
    **dict.fromkeys(("v", "volt", "volts"), 1e6),
    **dict.fromkeys(("nv", "nanovolt", "nanovolts"), 1e-3),
}
_NOT_EEG = re.compile(
    r"(?<![a-z])(ecg|ekg|emg|[hv]?eog|loc|roc|resp[a-z]*|s[ap]o2|hr|pulse|pleth|temp|status|"
    r"trig[a-z]*|stim?|events?|marker|mk|photic|vns|dc|acc|chin|airflow|snore)(?![a-z])",
    re.IGNORECASE,
)


def uv_per_unit(unit: str) -> float | None:
    """Microvolts in one `unit`, or None if it is no voltage that we know."""
    return _UV_PER_UNIT.get(unit.strip().casefold())


def screen(recording: Recording) -> Recording:
    """Scale each channel to microvolts, mark those that analysis leaves out, and say so."""
    channels = tuple(_screened(channel) for channel in recording.channels)
    recording = _mark_copies(replace(recording, channels=channels))
    return replace(recording, warnings=(*recording.warnings, *_warnings(recording)))


def _screened(channel: Channel) -> Channel:
    scale = uv_per_unit(channel.unit)
    if not channel.label.strip("-. _"):
        reason = "dummy"
    elif _NOT_EEG.search(channel.label) or (
        scale is None and channel.unit and not is_scalp(channel.label)
    ):
        reason = "not EEG"
    else:
        reason = ""
    return replace(channel, uv_per_unit=scale or 1.0, left_out=channel.left_out or reason)


def _mark_copies(recording: Recording) -> Recording:
    channels = list(recording.channels)
    first_seen: dict[tuple[str, float], int] = {}
    for channel in recording.eeg_channels:
        twin = first_seen.setdefault((channel_name(channel.label), channel.rate_hz), channel.id)
        if twin != channel.id and all(
            np.array_equal(*pair) for pair in recording.chunks([twin, channel.id])
        ):
            channels[channel.id] = replace(channel, left_out="exact copy")
    return replace(recording, channels=tuple(channels))


def _warnings(recording: Recording) -> list[str]:
    notes: dict[str, list[str]] = {}
    seen = set()
    for channel in recording.channels:
        label = channel.label or f"channel {channel.id + 1}"
        if channel.left_out:
            notes.setdefault(f"Left out of analysis ({channel.left_out})", []).append(label)
            continue
        if uv_per_unit(channel.unit) is None:
            unit = f'Unknown unit "{channel.unit}"' if channel.unit else "No unit"
            notes.setdefault(f"{unit}, read as microvolts", []).append(label)
        if channel_name(label) in seen:
            notes.setdefault("Same label on different signals, both kept", []).append(label)
        seen.add(channel_name(label))
    return [f"{note}: {', '.join(labels)}." for note, labels in notes.items()]
