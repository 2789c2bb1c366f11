"""One page of EEG, as the viewer asks for it."""

from base64 import b64encode
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from rest_framework import serializers

from analysis.arrays import Floats
from analysis.electrodes import side
from analysis.errors import InputError
from analysis.io import Channel
from analysis.signal import montages
from analysis.signal.display import DisplayFilters, Trace, read_page
from seizureweb.recordings.models import Recording
from seizureweb.web.api import Finite

MAX_CHANNELS = 512


def _corner_hz(default: float, least: float) -> Finite:
    def off_or_stable(value: float) -> None:
        if 0 < value < least:
            raise serializers.ValidationError(f"Use 0 for off, or at least {least:g} Hz.")

    return Finite(default=default, min_value=0, max_value=10_000, validators=[off_or_stable])


class PageRequest(serializers.Serializer[Any]):
    start_s = Finite(default=0, min_value=-1e9, max_value=1e9)
    duration_s = Finite(default=10, min_value=0.1, max_value=120)
    montage = serializers.ChoiceField(list(montages.MONTAGES), required=False)
    channels = serializers.CharField(
        required=False, max_length=8000, help_text="A montage of your own, such as F7-T7,Cz."
    )
    highpass_hz = _corner_hz(1, least=0.05)
    lowpass_hz = _corner_hz(70, least=1)
    notch_hz = _corner_hz(0, least=1)
    points = serializers.IntegerField(
        default=4096,
        min_value=100,
        max_value=50_000,
        help_text="A longer trace is thinned to its minima and maxima.",
    )


class TraceReply(serializers.Serializer[Any]):
    name = serializers.CharField()
    side = serializers.CharField(help_text='"left", "right" or empty.')
    start_s = serializers.FloatField()
    step_s = serializers.FloatField()
    values_uv = serializers.ListField(
        child=serializers.FloatField(allow_null=True), help_text="Null where nothing was recorded."
    )


class PageReply(serializers.Serializer[Any]):
    montage = serializers.CharField()
    missing = serializers.ListField(
        child=serializers.CharField(), help_text="Those of `channels` that cannot be derived."
    )
    not_shown = serializers.ListField(
        child=serializers.CharField(), help_text="Electrodes that a built-in montage cannot show."
    )
    traces = TraceReply(many=True)


def available_montages(recording: Recording) -> dict[str, str]:
    """Those that show something, the recording's default first."""
    return dict(_montages_for(recording.eeg.eeg_channels))


@lru_cache(maxsize=256)
def _montages_for(channels: tuple[Channel, ...]) -> dict[str, str]:
    names = dict.fromkeys([montages.default_montage(channels), *montages.MONTAGES])
    return {name: montages.MONTAGES[name] for name in names if montages.montage(channels, name)}


def own_montage(typed: str, recording: Recording) -> list[str]:
    """The standard names of channels that are typed with commas between."""
    names = [name for name in typed.split(",") if name.strip()][:MAX_CHANNELS]
    return [montages.standard_name(name, recording.eeg.eeg_channels) for name in names]


def signal_page(
    recording: Recording,
    start_s: float,
    duration_s: float,
    points: int,
    montage: str | None = None,
    channels: str = "",
    **filters: float,
) -> dict[str, Any]:
    recorded = recording.eeg.eeg_channels
    names = own_montage(channels, recording)
    montage = "own" if names else montage or montages.default_montage(recorded)
    derived = montages.derive(recorded, names)
    derivations = list(derived.values()) if names else montages.montage(recorded, montage)
    if not derivations:
        raise InputError("This recording's channels give none of this montage.")
    traces = read_page(
        recording.eeg, derivations, start_s, duration_s, DisplayFilters(**filters), points
    )
    return {
        "montage": montage,
        "missing": [name for name in names if name not in derived],
        "not_shown": [] if names else montages.not_shown(recorded, montage, derivations),
        "traces": [as_json(trace) for trace in traces],
    }


def as_list(values: Floats, digits: int) -> list[Any]:
    """For JSON, which has null for NaN."""
    rounded = np.round(values.astype(float), digits)
    listed: list[Any] = rounded.tolist()
    for missing in np.flatnonzero(~np.isfinite(rounded)).tolist():
        listed[missing] = None
    return listed


def as_base64(values: Floats, digits: int) -> str:
    return b64encode(np.round(values, digits).astype("<f4").tobytes()).decode()


def as_json(trace: Trace, encode: Callable[[Floats, int], object] = as_list) -> dict[str, Any]:
    return {
        "name": trace.name,
        "side": side(trace.name.removesuffix("-Avg")),
        "start_s": trace.start_s,
        "step_s": trace.step_s,
        "values_uv": encode(trace.values_uv, 1),
    }
