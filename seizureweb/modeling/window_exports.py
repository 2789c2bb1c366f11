"""Features and scores as CSV with a row for each window, made a piece at a time."""

import io
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats, Ints, Mask
from analysis.base import Method
from analysis.features import FeatureSpec
from analysis.first_day import shipped_model
from analysis.io.lists.spreadsheet_text import SafeWriter
from analysis.model import Model
from analysis.patient import Annotated
from analysis.tables import Table, window_table
from analysis.timeline import FeatureRows, Timeline
from seizureweb.jobs.progress import Progress, part, unwatched
from seizureweb.modeling.external.stored import StoredExternal
from seizureweb.modeling.features import feature_files, patient_data
from seizureweb.modeling.features.patient_data import StoredPatient
from seizureweb.modeling.models import TrainedModel
from seizureweb.modeling.training.trained_models import load_model
from seizureweb.recordings.models import Patient, Recording

_WINDOW_COLUMNS = ("patient", "simulated", "recording", "start_s", "end_s", "class", "reviewed")
SCORE_COLUMNS = (*_WINDOW_COLUMNS, "model", "method", "purpose", "score", "positive")
_VALUES_AT_ONCE = 200_000
_NUMBER = "%.9g"  # gives a float32 back exactly


@dataclass(frozen=True)
class Piece:
    """Whole lines, as UTF-8."""

    content: bytes
    rows: int = 0


@dataclass(frozen=True)
class Scorer:
    """A model whose scores of a patient are to be exported."""

    patient: Patient
    name: str
    fitted: Model
    personalized: bool

    @staticmethod
    def of(model: TrainedModel) -> "Scorer":
        return Scorer(model.patient, str(model), load_model(model), model.personalized)

    @staticmethod
    def general(patient: Patient) -> "Scorer":
        """As it is shipped, so that an export needs no stored model, and stores none."""
        fitted = shipped_model(StoredPatient(patient, clips=False))
        return Scorer(patient, "General detector", fitted, personalized=False)


class OnDemandPatient(StoredPatient):
    """So that exporting one recording does not compute the features of all."""

    def features(self, recording: Annotated, spec: FeatureSpec) -> Floats | FeatureRows:
        return feature_files.on_demand(self.rows[recording.name], spec)


def header(columns: Iterable[str]) -> Piece:
    return Piece(f"{_lines([columns])[0]}\n".encode())


def feature_columns(specs: Iterable[FeatureSpec]) -> list[str]:
    """Of all these patients, whose channels can differ."""
    return [*_WINDOW_COLUMNS, *dict.fromkeys(name for spec in specs for name in spec.names)]


def features(
    patient: StoredPatient,
    method: Method,
    spec: FeatureSpec,
    recordings: Collection[Recording],
    columns: Sequence[str],
    progress: Progress = unwatched,
) -> Iterator[Piece]:
    """Under `feature_columns`. The cells of a channel that a recording lacks are empty."""
    wanted = [recording for recording in patient.accepted(spec) if recording in recordings]
    for done, recording in enumerate(wanted):
        feature_files.extract(
            recording, spec, part(progress, done / len(wanted) / 2, (done + 1) / len(wanted) / 2)
        )
    timeline = patient.timeline(spec)
    target, labels, names = (
        method.target(),
        method.labels(timeline),
        columns[len(_WINDOW_COLUMNS) :],
    )
    for done, (recording, rows) in enumerate(_tracks(patient, timeline, wanted)):
        places = _measured(spec, recording)
        cells = ",".join(_NUMBER if name in places else "" for name in names)
        order = [places[name] for name in names if name in places]
        for some in _steps(rows, len(names)):
            windows = window_table(timeline, some, target, labels)
            values = timeline.features(some)[:, order].tolist()
            numbers = [cells % tuple(row) for row in values]
            yield _piece(_lines(_cells(patient.row, recording, windows)), numbers)
        progress(0.5 + (done + 1) / len(wanted) / 2)


def scores(
    scorer: Scorer, recordings: Collection[Recording], progress: Progress = unwatched
) -> Iterator[Piece]:
    """Computed anew: only an active model has stored ones, and those are its rule's levels."""
    fitted, patient = scorer.fitted, scorer.patient
    data = patient_data.load(patient, fitted.spec, part(progress, 0, 0.8), scorer.personalized)
    timeline, scorable = data.timeline, fitted.scorable(data.timeline)
    scored, labels = fitted.score(timeline, scorable), fitted.target.label(timeline)
    about = [scorer.name, fitted.method, fitted.target.purpose]
    for recording, rows in _tracks(data.patient, timeline, recordings):
        places = range(*np.searchsorted(scorable, [rows.start, rows.stop]))
        for some in _steps(places, len(SCORE_COLUMNS)):
            windows = window_table(timeline, scorable[some], fitted.target, labels)
            cells = _cells(patient, recording, windows)
            yield _scored_piece(cells, about, scored.scores[some], scored.positive[some])
    progress(1.0)


def external_scores(stored: StoredExternal, recordings: Collection[Recording]) -> Iterator[Piece]:
    """As they were uploaded, on their own scale."""
    model, timeline, target = stored.model, stored.timeline, stored.rule.target
    labels, about = target.label(timeline), [model.name, model.MARK, model.purpose]
    for recording, rows in _tracks(stored.patient, timeline, recordings):
        for some in _steps(rows, len(SCORE_COLUMNS)):
            cells = _cells(model.patient, recording, window_table(timeline, some, target, labels))
            own = timeline.scores[some]
            yield _scored_piece(cells, about, own, own >= model.threshold)


def _scored_piece(
    cells: Iterable[list[object]], about: Sequence[str], scores: Floats, positive: Mask
) -> Piece:
    ends = [f"{a},{b}" for a, b in zip(scores.tolist(), positive.tolist(), strict=True)]
    return _piece(_lines([*row, *about] for row in cells), ends)


def _tracks(
    patient: StoredPatient, timeline: Timeline, recordings: Collection[Recording]
) -> Iterator[tuple[Recording, range]]:
    wanted = set(recordings)
    for number, track in enumerate(timeline.tracks):
        if (recording := patient.rows[track.name]) in wanted:
            yield recording, range(len(timeline))[timeline.rows_of(number)]


def _steps(rows: range, columns: int) -> Iterator[Ints]:
    step = max(1, _VALUES_AT_ONCE // columns)
    for first in range(0, len(rows), step):
        yield np.array(rows[first : first + step])


def _measured(spec: FeatureSpec, recording: Recording) -> dict[str, int]:
    """The place of each feature, but for those of missing channels, which only read as flat."""
    missing, each = set(spec.missing(recording.eeg.eeg_channels)), len(spec.layout.names)
    return {
        name: at for at, name in enumerate(spec.names) if spec.channels[at // each] not in missing
    }


def _cells(patient: Patient, recording: Recording, windows: Table) -> Iterator[list[object]]:
    about = [patient.code, patient.simulated, recording.alias]
    own = (windows[name].tolist() for name in _WINDOW_COLUMNS[len(about) :])
    return ([*about, *cells] for cells in zip(*own, strict=True))


def _lines(rows: Iterable[Iterable[object]]) -> list[str]:
    lines = []
    for row in rows:
        SafeWriter(line := io.StringIO()).write(row)
        lines.append(line.getvalue().removesuffix("\n"))
    return lines


def _piece(beginnings: Sequence[str], ends: Sequence[str]) -> Piece:
    """The numbers bypass `SafeWriter`, since they are many and none is text."""
    text = "".join(f"{first},{last}\n" for first, last in zip(beginnings, ends, strict=True))
    return Piece(text.encode(), len(ends))
