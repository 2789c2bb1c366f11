"""Says exactly which features are meant, and computes them for a recording in chunks."""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from analysis.arrays import Floats
from analysis.errors import InputError
from analysis.features import band_power, time_domain
from analysis.io.recording import CHUNK_VALUES, Channel, Recording, Segment
from analysis.signal.montages import derive
from analysis.signal.windows import iter_windows, window_starts_s


@dataclass(frozen=True)
class Family:
    names: tuple[str, ...]
    compute: Callable[[Floats, float], Floats]


# The number is the version of both the features and their preprocessing. Stored models name it,
# so a change to either is a new entry, and the old one stays.
FAMILIES = {
    "log-band-power/1": Family(band_power.NAMES, band_power.log_band_power),
    "advisory-time/1": Family(time_domain.NAMES, time_domain.time_features),
}


class MissingChannelsError(InputError):
    """A recording lacks channels that a model requires."""


@dataclass(frozen=True)
class FeatureSpec:
    family: str
    window_s: float
    step_s: float
    channels: tuple[str, ...]
    rate_hz: float

    def __post_init__(self) -> None:
        if self.family not in FAMILIES:
            raise InputError(f'This release does not know the features "{self.family}".')

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "FeatureSpec":
        return cls(**{**stored, "channels": tuple(stored["channels"])})

    def to_json(self) -> dict[str, Any]:
        return {**asdict(self), "channels": list(self.channels)}

    @property
    def key(self) -> str:
        """Equal for equal features."""
        return hashlib.sha256(json.dumps(self.to_json(), sort_keys=True).encode()).hexdigest()[:32]

    @property
    def names(self) -> list[str]:
        return [f"{c} {name}" for c in self.channels for name in FAMILIES[self.family].names]

    def starts_s(self, segments: Sequence[Segment]) -> Floats:
        return window_starts_s(segments, self.window_s, self.step_s)

    def require(self, channels: Sequence[Channel]) -> None:
        """Refuse channels from which ours cannot be derived."""
        derived = derive(channels, self.channels)
        if missing := [name for name in self.channels if name not in derived]:
            raise MissingChannelsError(f"The recording lacks {', '.join(missing)}.")


def iter_features(
    recording: Recording, spec: FeatureSpec, chunk_values: int = CHUNK_VALUES
) -> Iterator[Floats]:
    """Chunks of shape (windows, features), in the order of `spec.starts_s` and `spec.names`."""
    spec.require(recording.eeg_channels)
    derivations = list(derive(recording.eeg_channels, spec.channels).values())
    for windows in iter_windows(
        recording, derivations, spec.window_s, spec.step_s, spec.rate_hz, chunk_values
    ):
        features = FAMILIES[spec.family].compute(windows, spec.rate_hz)
        yield np.nan_to_num(features.transpose(1, 0, 2).reshape(windows.shape[1], -1))


def extract_features(recording: Recording, spec: FeatureSpec) -> Floats:
    """All of a recording's features in memory: (windows, features) float32."""
    nothing = np.empty((0, len(spec.names)), dtype=np.float32)
    return np.concatenate([nothing, *iter_features(recording, spec)])
