"""Runs the general detector over one recording by itself, in bounded memory."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from analysis.alarms import Alarm, SustainedRule
from analysis.arrays import Floats, Ints
from analysis.classifiers.stored import PAST_ROWS, ROW_GRID
from analysis.electrodes import is_scalp
from analysis.errors import InputError
from analysis.features.extraction import FeatureSpec, iter_features
from analysis.first_day import shipped_model
from analysis.io.recording import Recording
from analysis.io.strings import some_of
from analysis.methods.detect.general.network import FLAT
from analysis.model import Model
from analysis.patient import Annotated, Patient
from analysis.signal.quality import measure_quality
from analysis.signal.windows import window_counts
from analysis.spans import TOLERANCE_S
from analysis.streaming import Follower, Placed
from analysis.timeline import Marks

_ROWS_AT_ONCE = 1800
_MIN_RATE_HZ, _FULL_BAND_RATE_HZ = 1.0, 60.0
_ENOUGH_CHANNELS = 3
_MAX_LABELS = 5


@dataclass(frozen=True)
class Scan:
    """What the general detector made of one recording.

    Attributes
    ----------
    alarms
        In order, in seconds from the first sample, gaps included, to the millisecond.
    warnings
        Sentences for the user: the reader's, those on signal quality, and those on what the
        detector could not see. Read them before taking comfort from an empty `alarms`.
    """

    alarms: list[Alarm]
    warnings: list[str]


def scan_recording(
    recording: Recording, on_progress: Callable[[float], None] = lambda share: None
) -> Scan:
    """Raise the alarms that a new patient with this one recording would get.

    Parameters
    ----------
    recording
        Of any length and montage. It is read a chunk at a time, and no features are kept.
    on_progress
        Called with the share done, from 0 to 1.

    Raises
    ------
    InputError
        If the recording has no EEG channel, or less than a sample a second.

    Examples
    --------
    >>> from pathlib import Path
    >>> from analysis.io import open_recording
    >>> from analysis.simulation import SimulatedPatient
    >>> (file,) = SimulatedPatient(hours=0.05, seizures=0, channels=1).write(Path())
    >>> scan_recording(open_recording(file.path)).warnings
    ['The detector has only F7 to go by. It is less reliable on fewer than 3 channels.']
    """
    if not recording.eeg_channels:
        raise InputError(" ".join(["It holds no EEG channel.", *recording.warnings]))
    model = shipped_model(Patient("", [Annotated("", recording, Marks())]))
    if model.spec.rate_hz < _MIN_RATE_HZ:
        raise InputError(f"At {model.spec.rate_hz:g} Hz, this is no EEG.")

    features = _PassingFeatures(recording, model.spec)
    follower, whole = Follower(model, model.target), Placed(0.0, recording.segments, features)
    alarms: dict[float, Alarm] = {}
    while follower.scored_s < recording.duration_s:
        update = follower.advance(whole, _ROWS_AT_ONCE * model.spec.step_s)
        alarms |= {alarm.onset_s: alarm for alarm in update.alarms}  # one may have grown
        on_progress(follower.scored_s / recording.duration_s)
    warnings = [
        *recording.warnings,
        *measure_quality(recording).warnings,
        *_unseen_time(recording, model, features),
        *_channel_warnings(recording, model.spec),
    ]
    return Scan(list(alarms.values()), warnings)


class _PassingFeatures:
    """`FeatureRows` that are computed as a `Follower` reaches them, and dropped behind it."""

    def __init__(self, recording: Recording, spec: FeatureSpec) -> None:
        windows = sum(window_counts(recording.segments, spec.window_s, spec.step_s))
        self.shape = (windows, len(spec.names))
        self.flat_windows = 0
        self._chunks = iter_features(recording, spec)
        self._held = np.empty((0, self.shape[1]), dtype=np.float32)
        self._first = 0

    def __getitem__(self, rows: Ints) -> Floats:
        parts, stop = [self._held], self._first + len(self._held)
        last = int(rows.max())
        if last >= stop:
            dropped = max(0, len(self._held) - _ROWS_AT_ONCE - PAST_ROWS - ROW_GRID)
            while last >= stop:
                parts.append(chunk := next(self._chunks))
                stop += len(chunk)
                self.flat_windows += int(np.all(chunk <= FLAT, axis=1).sum())
            self._held, self._first = np.concatenate(parts)[dropped:], self._first + dropped
        if rows.min() < self._first:
            raise IndexError("These features have been dropped.")
        return self._held[rows - self._first]


def _unseen_time(recording: Recording, model: Model, features: _PassingFeatures) -> Iterator[str]:
    lengths_s, rule = [segment.duration_s for segment in recording.segments], model.rule
    needed_s = rule.minimum_s if isinstance(rule, SustainedRule) else rule.span_s
    short_s = [length_s for length_s in lengths_s if length_s < needed_s - TOLERANCE_S]
    needs = f"too short to raise an alarm, which takes {needed_s:g} s of signal with no gap"
    if len(short_s) == len(lengths_s):
        yield f"{'The recording' if len(short_s) == 1 else 'Every segment'} is {needs}."
    elif short_s:
        yield f"In {len(short_s)} of {len(lengths_s)} segments, the signal is {needs}."
    if len(lengths_s) > 1:
        gaps_s = recording.duration_s - sum(lengths_s)
        yield f"Nothing could be seen in gaps, which last {round(gaps_s, 3):,.10g} s in all."
    if flat := features.flat_windows:
        flat_s = flat * model.spec.step_s
        when = "throughout" if flat == features.shape[0] else f"for about {flat_s:,.0f} s"
        yield f"Every channel is flat {when}, so no seizure could be seen in that time."


def _channel_warnings(recording: Recording, spec: FeatureSpec) -> Iterator[str]:
    channels = recording.eeg_channels
    # Faster channels are brought down to the rate of the spec.
    if slow := [c for c in channels if min(c.rate_hz, spec.rate_hz) < _FULL_BAND_RATE_HZ]:
        lowest_hz = min(channel.rate_hz for channel in slow)
        yield (
            f"A sampling rate of {lowest_hz:g} Hz is too low for the detector's band, which needs "
            f"{_FULL_BAND_RATE_HZ:g} Hz. It may miss seizures in {_named([c.label for c in slow])}."
        )
    if len(spec.channels) < _ENOUGH_CHANNELS:
        yield (
            f"The detector has only {' and '.join(spec.channels)} to go by. "
            f"It is less reliable on fewer than {_ENOUGH_CHANNELS} channels."
        )
    if unknown := [channel.label for channel in channels if not is_scalp(channel.name)]:
        yield (
            f"Not named as scalp positions: {_named(unknown)}. The detector takes every channel "
            "for scalp EEG, and is untested on intracranial EEG."
        )


def _named(labels: list[str]) -> str:
    return some_of(labels, _MAX_LABELS)
