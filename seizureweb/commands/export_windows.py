"""`export` of features or scores, as one table with a row for each window."""

from argparse import Namespace
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import groupby

from analysis.base import Method
from analysis.errors import InputError, MissingDataError
from analysis.features import FeatureSpec
from analysis.io.strings import some_of
from analysis.methods import get_method
from seizureweb.commands.terminal import progress_bar, say, warn
from seizureweb.commands.writing import write_all
from seizureweb.modeling import window_exports
from seizureweb.modeling.evaluation import summaries
from seizureweb.modeling.features.patient_data import StoredPatient
from seizureweb.modeling.models import ERASED, TrainedModel
from seizureweb.modeling.training import first_day
from seizureweb.modeling.window_exports import OnDemandPatient, Piece
from seizureweb.recordings.models import Patient, Recording
from seizureweb.web.formatting import counted

_Chosen = dict[Patient, list[Recording]]
# Each flag, with the name of its argument and the form that takes it.
_OWN_FLAGS = {
    "--method": ("method", "features"),
    "--set": ("settings", "features"),
    "--model": ("model", "scores"),
}


def refuse_stray_flags(arguments: Namespace) -> None:
    for flag, (name, form) in _OWN_FLAGS.items():
        if getattr(arguments, name) not in (None, []) and arguments.form != form:
            raise InputError(f"{flag} goes with --form {form}.")


def write_features(arguments: Namespace, recordings: Sequence[Recording]) -> None:
    if arguments.method is None:
        raise InputError("Say whose features with --method. `methods` lists them.")
    method = get_method(arguments.method, dict(arguments.settings))
    _write(arguments, _features(method, _by_patient(recordings)))


def write_scores(arguments: Namespace, recordings: Sequence[Recording]) -> None:
    chosen = _by_patient(recordings)
    models = _numbered(chosen, arguments.model) if arguments.model is not None else _usual(chosen)
    _write(arguments, _scores(models, chosen))
    if any(model.personalized for model in models):
        say("Scores of EEG that a model learned from are optimistic. `evaluate` holds it out.")


def _by_patient(recordings: Sequence[Recording]) -> _Chosen:
    if not recordings:
        raise MissingDataError("There are no recordings to export.")
    return {patient: list(own) for patient, own in groupby(recordings, lambda r: r.patient)}


def _write(arguments: Namespace, pieces: Iterable[Piece]) -> None:
    output, rows = arguments.output, 0
    if output.suffix.lower() != ".csv" or output.is_dir():
        raise InputError(f"The {arguments.form} go into one file, whose name ends in .csv.")
    if not output.parent.is_dir():
        raise InputError(f"The folder {output.parent} does not exist.")

    def content() -> Iterator[bytes]:
        nonlocal rows
        for piece in pieces:
            rows += piece.rows
            yield piece.content
        if not rows:
            raise MissingDataError(f"No window has {arguments.form}, so nothing was written.")

    write_all({output: content()}, arguments.overwrite)
    say(f"Wrote {counted(rows, 'row')} of {arguments.form} to {output}.")


def _features(method: Method, chosen: _Chosen) -> Iterator[Piece]:
    specs: dict[Patient, tuple[StoredPatient, FeatureSpec]] = {}
    for patient, own in chosen.items():
        stored: StoredPatient = OnDemandPatient(patient)
        try:
            spec = stored.spec_for(method)
        except InputError as error:
            if len(chosen) == 1:
                raise
            warn(f"{patient} is left out. {error}")
            continue
        if _usable(stored, spec, own):
            specs[patient] = stored, spec
    columns = window_exports.feature_columns(spec for _, spec in specs.values())
    yield window_exports.header(columns)
    for patient, (stored, spec) in specs.items():
        with progress_bar(patient.code) as progress:
            yield from window_exports.features(
                stored, method, spec, set(chosen[patient]), columns, progress
            )


def _scores(models: Sequence[TrainedModel], chosen: _Chosen) -> Iterator[Piece]:
    yield window_exports.header(window_exports.SCORE_COLUMNS)
    for model in models:
        stored = StoredPatient(model.patient, clips=model.personalized)
        spec, own = FeatureSpec.from_json(model.description["features"]), chosen[model.patient]
        if _usable(stored, spec, own):
            if doubt := summaries.doubt(model):
                warn(doubt)
            with progress_bar(str(model)) as progress:
                yield from window_exports.scores(model, own, progress)


def _usable(stored: StoredPatient, spec: FeatureSpec, recordings: Collection[Recording]) -> bool:
    """Whether any of the recordings has the channels. It warns of those that lack some."""
    wanted = set(recordings)
    for name, reason in stored.refused(spec).items():
        if stored.rows[name] in wanted:
            warn(f"{stored.code}: {stored.rows[name].name} is left out. {reason}")
    for recording, names in stored.degraded(spec).items():
        if recording in wanted:
            warn(f"{stored.code}: {recording.name} lacks {', '.join(names)}.")
    return not wanted.isdisjoint(stored.accepted(spec))


def _usual(chosen: _Chosen) -> list[TrainedModel]:
    """Each patient's active models, or else the general detector that raises their candidates."""
    models = []
    for patient in chosen:
        general = first_day.general_detector(patient)
        if own := first_day.active_models(patient) or ([general] if general else []):
            models += own
            continue
        advice = (
            f"{patient} has no active model. `train --activate` makes one, and `score` runs the "
            "general detector."
        )
        if len(chosen) == 1:
            raise MissingDataError(advice)
        warn(advice)
    return models


def _numbered(chosen: _Chosen, number: int) -> list[TrainedModel]:
    own = TrainedModel.objects.filter(patient__in=chosen).exclude(method=ERASED)
    if found := [model for model in own if model.pk == number]:
        return found
    whose = some_of([patient.code for patient in chosen])
    known = some_of([f"{model.pk} ({model.method})" for model in own]) or "none"
    raise InputError(f"Model {number} is not one of those of {whose}, which are: {known}.")
