"""A patient's recordings and annotations: all that a method or study starts from."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from analysis import event_marks, io
from analysis.arrays import Floats
from analysis.base import Method
from analysis.errors import InputError, MissingDataError
from analysis.features import FeatureSpec, MissingChannelsError, extract_features
from analysis.io.lists import KnownRecording
from analysis.spans import Span
from analysis.timeline import FeatureRows, Marks, Timeline, Track


@dataclass(frozen=True, eq=False)
class Annotated:
    """A recording with its marks.

    Attributes
    ----------
    name
        Unique among the patient's recordings.
    eeg
        As `open_recording` gives it.
    marks
        In seconds from the recording's first sample.
    start
        When the first sample was taken, or None if unknown. It places the recording on the
        timeline; `eeg.start` does not.
    is_clip
        Whether it has a class and no place in time, whatever its `start`.
    """

    name: str
    eeg: io.Recording
    marks: Marks
    start: datetime | None = None
    is_clip: bool = False

    @staticmethod
    def from_mne(
        name: str,
        raw: Any,
        *,
        reviewed: bool | str | Sequence[Span],
        seizures: str | Collection[str] | None = None,
    ) -> "Annotated":
        """An MNE `Raw`, marked from its annotations. Those that begin with "bad" are artifacts.

        Parameters
        ----------
        name
            Unique among the patient's recordings.
        raw
            It is copied, and stays as it is. A `Recording` will do too, as from `open_recording`
            with hints.
        reviewed
            The time that was read from end to end, so that what is not annotated in it is
            seizure-free: True for all, False for none, the description of the annotations that
            cover it, or (onset, offset) pairs in seconds from the first recorded sample.
        seizures
            The descriptions that mean a seizure, in any case. By default, those that plainly do,
            such as "seizure", "sz", SzCORE's codes, or "seizure onset" with "seizure end".

        Raises
        ------
        InputError
            If an annotation may or may not be a seizure, or a seizure has no length.
        """
        try:
            eeg = raw if isinstance(raw, io.Recording) else io.open_recording(raw)
            return Annotated(name, eeg, event_marks.marks_from(eeg, reviewed, seizures), eeg.start)
        except InputError as error:
            error.args = (f"{name}: {error}",)
            raise

    def to_mne(self, alarms: Mapping[str, Any] | None = None, span_s: Span | None = None) -> Any:
        """An MNE `Raw` as from `Recording.to_mne`, with the marks added to its annotations.

        Parameters
        ----------
        alarms
            A table from `alarm_table`. Those that begin in this recording are annotated "alarm".
        span_s
            (onset, offset) in seconds from the first sample, for a part of a long recording.
        """
        events = [*self.eeg.events, *event_marks.events_of(self.marks, self.eeg)]
        if alarms is not None:
            rows = zip(alarms["recording"], alarms["onset_s"], alarms["offset_s"], strict=True)
            events += [io.Event(a, b - a, "alarm") for name, a, b in rows if name == self.name]
        return replace(self.eeg, events=tuple(events), start=self.start).to_mne(span_s)


class Patient:
    """One person's recordings. Their features are kept in memory, and so computed once.

    Parameters
    ----------
    code
        Names the patient in messages and results, and tells patients apart.
    recordings
        In any order. The attribute of this name is a dict of them by name.
    """

    def __init__(self, code: str, recordings: Sequence[Annotated]) -> None:
        self.code = code
        self.recordings = {recording.name: recording for recording in recordings}
        self._kept: dict[tuple[str, FeatureSpec], Floats] = {}

    @staticmethod
    def from_folder(folder: Path | str, seizures: Path | str | None = None) -> "Patient":
        """Open the recordings in a folder, and mark them from a seizure list.

        Files that the list names count as reviewed, unless it states the reviewed time itself.

        Parameters
        ----------
        folder
            Its name becomes the patient's code. Subfolders are not searched.
        seizures
            The seizure list; by default `seizures.csv` in `folder`.

        Raises
        ------
        InputError
            If a recording or the list is malformed.
        FileNotFoundError
            If the folder or the list does not exist.
        """
        folder = Path(folder)
        paths = (path for path in sorted(folder.iterdir()) if path.is_file())
        opened = {path.name: io.open_recording(path) for path in paths if io.is_recording(path)}
        known = [
            KnownRecording(name, eeg.start, eeg.duration_s, spans=tuple(eeg.spans))
            for name, eeg in opened.items()
        ]
        listed = io.read_seizure_list(Path(seizures or folder / "seizures.csv"), recordings=known)
        recordings = []
        for name, eeg in opened.items():
            found = [(s.onset_s, s.offset_s) for s in listed.seizures if s.file == name]
            read = [
                (e.onset_s, e.offset_s)
                for e in listed.events
                if (e.file, e.kind) == (name, "reviewed")
            ]
            if listed.shows_all_seizures(name) and not listed.states_reviewed:
                read = [(0.0, eeg.duration_s)]
            recordings.append(Annotated(name, eeg, Marks(found, read), eeg.start))
        return Patient(folder.name, recordings)

    @staticmethod
    def from_mne(
        code: str, raws: Any, *, reviewed: bool | str, seizures: str | Collection[str] | None = None
    ) -> "Patient":
        """One person's MNE `Raw`s, marked from their annotations, and placed by `meas_date`.

        Parameters
        ----------
        code
            Names the patient.
        raws
            One `Raw`, a dict of them by name, or a list, which get the names "raw-1", "raw-2" etc.
        reviewed
            True if all of each was read from end to end, so that what is not annotated is
            seizure-free. Otherwise False, or the description of the annotations over what was read.
        seizures
            As for `Annotated.from_mne`.

        Raises
        ------
        InputError
            As from `Annotated.from_mne`. The message names the recording.

        Examples
        --------
        >>> import mne, numpy as np
        >>> info = mne.create_info(["C3", "C4"], 256, "eeg")
        >>> raw = mne.io.RawArray(np.zeros((2, 60 * 256)), info, verbose=False)
        >>> raw = raw.set_annotations(mne.Annotations([20], [15], ["seizure"]))
        >>> marks = Patient.from_mne("P01", raw, reviewed=True).recordings["raw-1"].marks
        >>> marks.seizures, marks.reviewed
        ([(20.0, 35.0)], [(0.0, 60.0)])
        """
        if not isinstance(raws, Mapping):
            listed = raws if isinstance(raws, list | tuple | Iterator) else [raws]
            raws = {f"raw-{number}": raw for number, raw in enumerate(listed, start=1)}
        recordings = [
            Annotated.from_mne(str(name), raw, reviewed=reviewed, seizures=seizures)
            for name, raw in raws.items()
        ]
        return Patient(code, recordings)

    def spec_for(self, method: Method) -> FeatureSpec:
        """The features that a method computes for this patient's channels and sampling rate.

        Parameters
        ----------
        method
            Its `channels` setting, if given, chooses the channels.

        Raises
        ------
        InputError
            If there is no recording, or none has a channel that the method names.
        """
        if not self.recordings:
            raise MissingDataError(f"{self.code} has no recordings yet.")
        return method.features_for([r.eeg.eeg_channels for r in self.recordings.values()])

    def refused(self, spec: FeatureSpec) -> dict[str, str]:
        """The recordings that lack channels, by name, each with a sentence that says which.

        Parameters
        ----------
        spec
            Names the channels that are required.
        """
        refused = {}
        for name, recording in self.recordings.items():
            try:
                spec.require(recording.eeg.eeg_channels)
            except MissingChannelsError as error:
                refused[name] = str(error)
        return refused

    def timeline(self, spec: FeatureSpec) -> Timeline:
        """Put the windows of all recordings but the `refused` on one time axis.

        Parameters
        ----------
        spec
            The features, which are computed now unless they were before.

        Raises
        ------
        MissingDataError
            If every recording is refused.
        """
        refused = self.refused(spec)
        tracks = [
            Track(
                name=r.name,
                start=r.start,
                recorded=r.eeg.spans,
                marks=r.marks,
                window_starts_s=spec.starts_s(r.eeg.segments),
                features=self.features(r, spec),
                is_clip=r.is_clip,
            )
            for r in self.recordings.values()
            if r.name not in refused
        ]
        if not tracks:
            raise MissingDataError("No recording has the channels that this model requires.")
        return Timeline(tracks, spec.window_s)

    def features(self, recording: Annotated, spec: FeatureSpec) -> Floats | FeatureRows:
        """One recording's (windows, features) matrix. A subclass may keep it elsewhere.

        Parameters
        ----------
        recording
            One of this patient's.
        spec
            The windows and columns, as for `extract_features`.
        """
        if (recording.name, spec) not in self._kept:
            self._kept[recording.name, spec] = extract_features(recording.eeg, spec)
        return self._kept[recording.name, spec]
