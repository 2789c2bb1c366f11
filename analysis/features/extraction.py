"""Says exactly which features are meant, and computes them for a recording in chunks."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cache
from typing import Any

import numpy as np

from analysis.arrays import Floats
from analysis.errors import InputError
from analysis.features import band_power
from analysis.features.family import Family, Layout, Sampling
from analysis.io.recording import CHUNK_VALUES, Channel, Recording, Segment
from analysis.registry import method_modules
from analysis.signal.montages import Derivation, derive
from analysis.signal.windows import iter_windows, window_starts_s


@cache
def _all_families() -> dict[str, Family]:
    modules = (band_power, *method_modules("features"))
    return {name: family for module in modules for name, family in module.FAMILIES.items()}


class _Families(Mapping[str, Family]):
    """Gathered on first use, since the methods that define them import this module."""

    def __getitem__(self, name: str) -> Family:
        return _all_families()[name]

    def __iter__(self) -> Iterator[str]:
        return iter(_all_families())

    def __len__(self) -> int:
        return len(_all_families())


# A name's number is the version of both the features and their preprocessing. Stored models hold
# it, so a change to either is a new entry, and the old one stays.
FAMILIES: Mapping[str, Family] = _Families()


class MissingChannelsError(InputError):
    """A recording lacks channels that a model requires."""


@dataclass(frozen=True)
class FeatureSpec:
    family: str
    window_s: float
    step_s: float
    channels: tuple[str, ...]
    rate_hz: float
    mains_hz: float = 0.0  # 0 for a family that has no notch
    least_channels: int = 0  # with this many, the others may be missing; 0 requires them all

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
    def definition(self) -> Family:
        return FAMILIES[self.family]

    @property
    def sampling(self) -> Sampling:
        return Sampling(self.rate_hz, self.window_s, self.mains_hz)

    @property
    def layout(self) -> Layout:
        return Layout(self.channels, self.definition.names(self.sampling))

    @property
    def names(self) -> list[str]:
        return self.layout.columns

    def starts_s(self, segments: Sequence[Segment]) -> Floats:
        return window_starts_s(segments, self.window_s, self.step_s)

    def missing(self, channels: Sequence[Channel]) -> list[str]:
        """Those of ours that cannot be derived from `channels`."""
        derived = derive(channels, self.channels)
        return [name for name in self.channels if name not in derived]

    def require(self, channels: Sequence[Channel]) -> None:
        """Refuse channels from which too few of ours can be derived."""
        missing = self.missing(channels)
        if len(self.channels) - len(missing) < (self.least_channels or len(self.channels)):
            raise MissingChannelsError(f"The recording lacks {', '.join(missing)}.")


def iter_features(
    recording: Recording,
    spec: FeatureSpec,
    chunk_values: int = CHUNK_VALUES,
    rows: range | None = None,
) -> Iterator[Floats]:
    """Chunks of shape (windows, features), in the order of `spec.starts_s` and `spec.names`.

    A channel that may be missing, and is, reads as flat.
    """
    spec.require(recording.eeg_channels)
    found, family = derive(recording.eeg_channels, spec.channels), spec.definition
    rate_hz = next(iter(found.values())).rate_hz
    derivations = [found.get(name, Derivation(name, rate_hz, {})) for name in spec.channels]
    timing = (spec.window_s, spec.step_s, spec.rate_hz)
    for windows in iter_windows(recording, derivations, *timing, chunk_values, family.lead_s, rows):
        features = family.compute(windows, spec.sampling).transpose(1, 0, 2)
        yield np.nan_to_num(features.reshape(windows.shape[1], -1).astype(np.float32, copy=False))


def extract_features(recording: Recording, spec: FeatureSpec) -> Floats:
    """All of a recording's features in memory: (windows, features) float32."""
    nothing = np.empty((0, len(spec.names)), dtype=np.float32)
    return np.concatenate([nothing, *iter_features(recording, spec)])
