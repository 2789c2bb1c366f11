"""Says exactly which features are meant, and computes them for a recording in chunks."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from analysis.arrays import Floats
from analysis.errors import InputError
from analysis.features import band_power
from analysis.features.family import Family, Layout, Sampling
from analysis.io.recording import CHUNK_VALUES, Channel, Recording, Segment
from analysis.registry import Catalog, method_modules
from analysis.signal.montages import Derivation, derive
from analysis.signal.windows import (
    iter_windows,
    rows_by_segment,
    stretches,
    window_counts,
    window_starts_s,
)


def _own_families() -> dict[str, Family]:
    """Gathered on first use, since the methods that define them import this module."""
    modules = (band_power, *method_modules("features"))
    return {name: family for module in modules for name, family in module.FAMILIES.items()}


# A name's number is the version of both the features and their preprocessing. Stored models hold
# it, so a change to either is a new entry, and the old one stays.
FAMILIES: Catalog[Family] = Catalog(_own_families, "families")


class UnknownFamilyError(InputError):
    """Neither we nor an installed package define the features."""


class MissingChannelsError(InputError):
    """A recording lacks channels that a model requires."""


@dataclass(frozen=True)
class FeatureSpec:
    """Exactly which features are meant. Equal specs give equal features.

    Attributes
    ----------
    family
        The versioned name of what is measured in each channel, such as "rhythm/1".
    window_s, step_s
        The length of a window, and the time from one window's start to the next, in seconds.
    channels
        Standard names, such as "Fp1-F7". They are derived from whatever a recording holds.
    rate_hz
        The rate to which windows are resampled, in Hz.
    mains_hz
        The frequency of the notch filter, in Hz; 0 for a family that has none.
    least_channels
        With this many of `channels`, the others may be missing; 0 requires them all.

    Raises
    ------
    InputError
        If the family is unknown.
    """

    family: str
    window_s: float
    step_s: float
    channels: tuple[str, ...]
    rate_hz: float
    mains_hz: float = 0.0
    least_channels: int = 0

    def __post_init__(self) -> None:
        if self.family not in FAMILIES:
            raise UnknownFamilyError(
                f'This release does not know the features "{self.family}", and no installed '
                "package brings them."
            )

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "FeatureSpec":
        """Rebuild a stored spec.

        Parameters
        ----------
        stored
            What `to_json` gave.
        """
        return cls(**{**stored, "channels": tuple(stored["channels"])})

    def to_json(self) -> dict[str, Any]:
        """Every field, as plain values that `from_json` reads."""
        named = {part.name: getattr(self, part.name) for part in fields(self)}
        return named | {"channels": list(self.channels)}

    @property
    def key(self) -> str:
        """32 hexadecimal digits that are equal for equal features."""
        # Another package may change its features and keep their name, so each version has its own.
        text = json.dumps(self.to_json(), sort_keys=True) + FAMILIES.origin_of(self.family)
        return hashlib.sha256(text.encode()).hexdigest()[:32]

    @property
    def definition(self) -> Family:
        """The functions that name and compute this `family`."""
        return FAMILIES[self.family]

    @property
    def sampling(self) -> Sampling:
        """What those functions are told about the windows."""
        return Sampling(self.rate_hz, self.window_s, self.mains_hz)

    @property
    def layout(self) -> Layout:
        """The columns, as channels and each channel's features."""
        return Layout(self.channels, self.definition.names(self.sampling))

    @property
    def names(self) -> list[str]:
        """A name for each column: its channel, a space, and its feature."""
        return self.layout.columns

    def starts_s(self, segments: Sequence[Segment]) -> Floats:
        """(windows,) starts, in seconds from the recording's first sample.

        Parameters
        ----------
        segments
            The recording's. Windows start afresh in each, so none spans a gap.
        """
        return window_starts_s(segments, self.window_s, self.step_s)

    def missing(self, channels: Sequence[Channel]) -> list[str]:
        """The names of the spec's channels that a recording cannot give.

        Parameters
        ----------
        channels
            The recording's EEG channels.
        """
        derived = derive(channels, self.channels)
        return [name for name in self.channels if name not in derived]

    def require(self, channels: Sequence[Channel]) -> None:
        """Refuse a recording that gives too few of the spec's channels.

        Parameters
        ----------
        channels
            The recording's EEG channels.

        Raises
        ------
        MissingChannelsError
            It names those that are missing.
        """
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
    channels, family = recording.eeg_channels, spec.definition
    found, names = derive(channels, spec.channels), len(spec.layout.names)
    if len(found) < len(spec.channels):
        spec.require(channels)
    rate_hz = next(iter(found.values())).rate_hz
    derivations = [found.get(name) or Derivation(name, rate_hz, {}) for name in spec.channels]
    timing, reach = (spec.window_s, spec.step_s, spec.rate_hz), max(family.looks_back)
    for _, first, wanted in rows_by_segment(recording.segments, spec.window_s, spec.step_s, rows):
        read = range(max(first, wanted.start - reach), wanted.stop)
        chunks = iter_windows(
            recording, derivations, *timing, chunk_values, family.lead_s, read, family.takes_views
        )
        computed = (_computed(family, spec, chunk) for chunk in chunks)
        for joined in _joined(family, computed, wanted.start - read.start):
            _require_shape(spec, joined.shape[2:], (names,))
            features = np.array(joined.transpose(1, 0, 2), np.float32, order="C")
            if not np.isfinite(features).all():
                np.nan_to_num(features, copy=False)
            yield features.reshape(len(features), -1)


def _computed(family: Family, spec: FeatureSpec, windows: Floats) -> Floats:
    computed = family.compute(windows, spec.sampling)
    _require_shape(spec, np.shape(computed)[:2], windows.shape[:2])
    return computed


def _require_shape(spec: FeatureSpec, found: tuple[int, ...], wanted: tuple[int, ...]) -> None:
    """Another package's mistake must not be stored, where it would shift every column."""
    if found != wanted:
        raise InputError(
            f'The features "{spec.family}" must have the shape (channels, windows, names), with '
            f"names = {len(spec.layout.names)}."
        )


def _joined(family: Family, chunks: Iterable[Floats], unwanted: int) -> Iterator[Floats]:
    """Combine each of a segment's computed windows with the earlier ones that it needs.

    The first `unwanted` serve only as earlier ones.
    """
    reach, past = max(family.looks_back), None
    for computed in chunks:
        past = np.repeat(computed[:, :1], reach, axis=1) if past is None else past
        known, count = np.concatenate([past, computed], axis=1), computed.shape[1]
        if count > unwanted:
            starts = [unwanted + reach - back for back in family.looks_back]
            earlier = stretches(known, starts, count - unwanted).swapaxes(0, 1)
            yield family.combine(earlier if family.takes_views else earlier.copy())
        past, unwanted = known[:, count:], max(0, unwanted - count)


def extract_features(recording: Recording, spec: FeatureSpec) -> Floats:
    """Compute all of a recording's features, in memory.

    Parameters
    ----------
    recording
        It is read a chunk at a time.
    spec
        The windows, channels and features. A channel that may be missing, and is, reads as flat.

    Returns
    -------
    features
        (windows, features) float32, in the order of `spec.starts_s` and `spec.names`. The units are
        the family's own, such as log10 µV² for the powers below.

    Raises
    ------
    MissingChannelsError
        If the recording gives too few of the channels.

    Examples
    --------
    >>> from pathlib import Path
    >>> from analysis.io import open_recording
    >>> from analysis.simulation import SimulatedPatient
    >>> (file,) = SimulatedPatient(hours=0.05, seizures=0, channels=4).write(Path())
    >>> spec = FeatureSpec("log-band-power/1", 2.0, 1.0, ("F7-T7", "F8-T8"), rate_hz=256.0)
    >>> extract_features(open_recording(file.path), spec).shape
    (179, 16)
    >>> spec.names[0]
    'F7-T7 power 0.5-3.6 Hz'
    """
    windows = sum(window_counts(recording.segments, spec.window_s, spec.step_s))
    features, done = np.empty((windows, len(spec.names)), dtype=np.float32), 0
    for chunk in iter_features(recording, spec):
        features[done : done + len(chunk)] = chunk
        done += len(chunk)
    return features
