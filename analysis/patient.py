"""A patient's recordings and annotations: all that a method or study starts from."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from analysis import io
from analysis.arrays import Floats
from analysis.base import Method
from analysis.errors import MissingDataError
from analysis.features import FeatureSpec, MissingChannelsError, extract_features
from analysis.io.lists import KnownRecording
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
