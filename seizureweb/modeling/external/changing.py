"""Adds, corrects and removes external models. Each change is stored whole, or not at all."""

import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from django.conf import settings
from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from rest_framework import serializers

from analysis import spans
from analysis.errors import InputError
from analysis.io.hints import NamedFile
from analysis.io.lists import KnownRecording, WindowScores, read_score_table
from analysis.io.lists.matching import base_name
from analysis.io.lists.score_table import MAX_SCORE, OtherPatientsError
from seizureweb.db.transactions import for_patients
from seizureweb.modeling.external import alarming, score_files
from seizureweb.modeling.models import ExternalModel, ExternalScores, Purpose
from seizureweb.recordings.models import Patient, Recording
from seizureweb.storage import data_folder
from seizureweb.web.api import Finite
from seizureweb.web.formatting import counted

MAX_ALARMS = 2000


class ExternalSettings(serializers.Serializer[Any]):
    """What can be corrected."""

    name = serializers.CharField(max_length=60, required=False)
    threshold = Finite(
        required=False,
        min_value=-MAX_SCORE,
        max_value=MAX_SCORE,
        help_text="A window with at least this score is positive.",
    )
    minimum_s = Finite(
        required=False,
        min_value=0,
        max_value=86_400,
        help_text="Seconds that positive windows in a row must last. By default one is enough.",
    )
    for_review = serializers.BooleanField(
        allow_null=True,
        default=None,
        help_text="Put a detector's alarms on the worklist, as is done by default.",
    )


class NewExternalSettings(ExternalSettings):
    name = serializers.CharField(max_length=60)
    threshold = Finite(min_value=-MAX_SCORE, max_value=MAX_SCORE)
    purpose = serializers.ChoiceField(Purpose.choices, default=Purpose.DETECT)


class TableUpload(serializers.Serializer[Any]):
    table = serializers.ListField(
        child=serializers.FileField(), allow_empty=False, help_text="One file or several."
    )
    column = serializers.CharField(
        default="", allow_blank=True, help_text="The score's title, if several could be it."
    )


class MoreScores(TableUpload):
    replace = serializers.BooleanField(default=False, help_text="Drop all earlier scores.")


@dataclass
class Tables:
    """What some tables hold for one patient."""

    windows: dict[Recording, WindowScores] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def known_recordings(patient: Patient) -> dict[KnownRecording, Recording]:
    return {
        KnownRecording(
            r.name, r.file_start, r.duration_s, (*r.paths, r.alias), r.time_zone, tuple(r.eeg.spans)
        ): r
        for r in patient.recordings.all()
    }


def read_tables(
    patient: Patient, files: Sequence[NamedFile], column: str | None, of_cohort: bool = False
) -> Tables:
    """A cohort's table must say whose each row is, and may have none of this patient's."""
    if not (known := known_recordings(patient)):
        raise InputError(f"{patient} has no recordings yet. Import the EEG before its scores.")
    tables, source = Tables(), dict[Recording, str]()
    for file in files:
        try:
            table = read_score_table(
                file.path,
                list(known),
                settings.LIMITS,
                name=file.name,
                column=column,
                patient=patient.code,
                beside=_lying_beside(file, known),
            )
        except InputError as error:
            if of_cohort and isinstance(error, OtherPatientsError):
                continue
            raise InputError(f"{file.name}: {error}") from None
        if of_cohort and table.patient is None:
            raise InputError(f"{file.name}: A cohort's table needs a column titled patient.")
        if of_cohort and table.patient != patient.code.casefold():
            continue
        tables.warnings += [f"{file.name}: {warning}" for warning in table.warnings]
        for own, windows in table.windows.items():
            if (recording := known[own]) in source:
                raise InputError(f"{source[recording]} and {file.name} both score {own.name}.")
            if recording.growing:
                raise InputError(f"{own.name} is still arriving. Add its scores once it has ended.")
            tables.windows[recording], source[recording] = windows, file.name
    return tables


def _lying_beside(file: NamedFile, known: Iterable[KnownRecording]) -> KnownRecording | None:
    names = {path.name for path in file.path.parent.iterdir()}
    beside = [recording for recording in known if base_name(recording.name) in names]
    return beside[0] if len(beside) == 1 else None


def read_uploaded(
    patient: Patient, uploads: Sequence["UploadedFile[bytes]"], column: str | None
) -> Tables:
    with data_folder.scratch_folder() as folder:
        files = [NamedFile(own.name or "", folder / f"table {n}") for n, own in enumerate(uploads)]
        for upload, file in zip(uploads, files, strict=True):
            with file.path.open("wb") as copy:
                shutil.copyfileobj(upload, copy)
        return read_tables(patient, files, column)


def add(patient: Patient, tables: Tables, **chosen: Any) -> ExternalModel:
    """`chosen` is what `NewExternalSettings` has validated."""
    model = ExternalModel(patient=patient)
    with _storing(patient.pk, tables) as rows:
        _configure(model, chosen)
        _keep(model, rows)
    return model


def change(
    model: ExternalModel, tables: Tables | None = None, replace: bool = False, **chosen: Any
) -> None:
    """A table takes the place of its recordings' earlier scores, or with `replace`, of all."""
    with _storing(model.patient_id, tables or Tables()) as rows:
        model.refresh_from_db()
        if model.removed:
            raise InputError(f"{model} has been removed.")
        _configure(model, chosen)
        again = model.scores.filter(recording__in=[row.recording_id for row in rows])
        _drop(model.scores.all() if replace else again)
        _keep(model, rows)


def remove(model: ExternalModel) -> None:
    """Its scores go. The alarms that people have judged stay, and go on naming it."""
    with for_patients(model.patient_id):
        model.removed = True
        model.save(update_fields=["removed"])
        _drop(model.scores.all())
        alarming.reconcile(model, [], [])


def outcome(model: ExternalModel) -> str:
    scored = counted(model.scores.count(), "recording")
    said = f'{model}, "{model.name}", has scores for {scored} of {model.patient}.'
    if not model.raises_alarms:
        return f"{said} It puts nothing on the worklist."
    return f"{said} On the worklist: {counted(model.alarms.all().waiting().count(), 'alarm')}."


@contextmanager
def _storing(patient_id: int, tables: Tables) -> Iterator[list[ExternalScores]]:
    """The files are in place before the transaction begins, and go again if it fails."""
    with data_folder.awaiting_rows(ExternalScores, "path") as expect:
        rows = []
        for recording, windows in tables.windows.items():
            expect(path := score_files.new_path(recording))
            score_files.write(path, windows)
            covered = spans.of_windows(windows.start_s, windows.end_s)
            rows.append(
                ExternalScores(
                    recording=recording,
                    path=path,
                    windows=len(windows.scores),
                    scored_s=spans.total_s(spans.intersect(covered, recording.eeg.spans)),
                    lowest=windows.scores.min(),
                    highest=windows.scores.max(),
                )
            )
        with for_patients(patient_id):
            if Recording.objects.filter(pk__in=[r.pk for r in tables.windows]).count() < len(rows):
                raise InputError("A recording has just been removed. Send the table again.")
            yield rows


def _configure(model: ExternalModel, chosen: dict[str, Any]) -> None:
    for name, value in chosen.items():
        if value is not None:
            setattr(model, name, value)
    others = model.patient.external_models.filter(removed=False).exclude(pk=model.pk)
    if model.name.casefold() in map(str.casefold, others.values_list("name", flat=True)):
        raise InputError(
            f'{model.patient} has an external model called "{model.name}" already. Add the scores '
            "to that one, or choose another name."
        )
    model.save()


def _drop(rows: Iterable[ExternalScores]) -> None:
    for row in rows:
        transaction.on_commit(partial(data_folder.remove, row.path))
        row.delete()


def _keep(model: ExternalModel, rows: list[ExternalScores]) -> None:
    for row in rows:
        row.model = model
    ExternalScores.objects.bulk_create(rows)
    raised, damaged = alarming.due_for_review(model)
    if len(raised) > MAX_ALARMS:
        raise InputError(
            f"At a threshold of {model.threshold:g} it would put {len(raised):,} alarms on the "
            f"worklist, and the limit is {MAX_ALARMS:,}. Raise the threshold or the minimum "
            "length, or keep it off the worklist."
        )
    alarming.reconcile(model, raised, damaged)
