"""`export` of features or scores, as one table with a row for each window."""

from argparse import Namespace
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, groupby

from analysis.base import Method
from analysis.errors import InputError, MissingDataError
from analysis.features import FeatureSpec
from analysis.io.strings import some_of
from analysis.methods import get_method
from seizureweb.commands.external import find_external
from seizureweb.commands.terminal import progress_bar, say, warn
from seizureweb.commands.writing import write_all
from seizureweb.modeling import window_exports
from seizureweb.modeling.evaluation import summaries
from seizureweb.modeling.external.stored import StoredExternal
from seizureweb.modeling.features.patient_data import StoredPatient
from seizureweb.modeling.models import ERASED, TrainedModel
from seizureweb.modeling.training import first_day
from seizureweb.modeling.window_exports import OnDemandPatient, Piece, Scorer
from seizureweb.recordings.models import Patient, Recording
from seizureweb.web.formatting import counted

_Chosen = dict[Patient, list[Recording]]
# Each flag, with the name of its argument and the form that takes it.
_OWN_FLAGS = {
    "--method": ("method", "features"),
    "--set": ("settings", "features"),
    "--model": ("model", "scores"),
    "--external": ("external", "scores"),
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
    if arguments.external is not None:
        _write(arguments, _external_scores(arguments.external, chosen))
        return
    if arguments.model is None:
        scorers = []
        for patient in chosen:
            with _left_out_on_error(patient, chosen):
                scorers += _usual(patient)
    else:
        scorers = [_scorer(_numbered(chosen, arguments.model))]
    _write(arguments, _scores(scorers, chosen))
    if any(scorer.personalized for scorer in scorers):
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
        with _left_out_on_error(patient, chosen):
            stored: StoredPatient = OnDemandPatient(patient)
            spec = stored.spec_for(method)
            if usable := _usable(stored, spec, own):
                lacking = [spec.missing(recording.eeg.eeg_channels) for recording in usable]
                _warn_of_lacking(stored, lacking, "Their cells are empty.")
                specs[patient] = stored, spec
    columns = window_exports.feature_columns(spec for _, spec in specs.values())
    yield window_exports.header(columns)
    for patient, (stored, spec) in specs.items():
        with progress_bar(patient.code) as progress:
            yield from window_exports.features(
                stored, method, spec, set(chosen[patient]), columns, progress
            )


def _scores(scorers: Sequence[Scorer], chosen: _Chosen) -> Iterator[Piece]:
    yield window_exports.header(window_exports.SCORE_COLUMNS)
    for scorer in scorers:
        stored = StoredPatient(scorer.patient, clips=scorer.personalized)
        usable = _usable(stored, scorer.fitted.spec, chosen[scorer.patient])
        lacking = [first_day.missing_channels(scorer.fitted, recording) for recording in usable]
        _warn_of_lacking(stored, lacking, f"{scorer.name} scores without them.")
        if usable:
            with progress_bar(stored.code) as progress:
                yield from window_exports.scores(scorer, usable, progress)


def _external_scores(name: str, chosen: _Chosen) -> Iterator[Piece]:
    yield window_exports.header(window_exports.SCORE_COLUMNS)
    for patient, own in chosen.items():
        with _left_out_on_error(patient, chosen):
            stored = StoredExternal(find_external(patient, name))
            if damaged := [r.name for r in own if r.pk in stored.damaged]:
                raise InputError(
                    f"The scores of {some_of(damaged)} are damaged. Upload them again."
                )
            yield from window_exports.external_scores(stored, own)


@contextmanager
def _left_out_on_error(patient: Patient, chosen: _Chosen) -> Iterator[None]:
    """One patient does not stop a cohort's export."""
    try:
        yield
    except InputError as error:
        if len(chosen) == 1:
            raise
        warn(f"{patient} is left out. {error}")


def _usable(
    stored: StoredPatient, spec: FeatureSpec, recordings: Collection[Recording]
) -> list[Recording]:
    """Those of the recordings that have enough of the channels. It warns of the others."""
    wanted, left_out = set(recordings), defaultdict(list)
    for name, reason in stored.refused(spec).items():
        if stored.rows[name] in wanted:
            left_out[reason].append(stored.rows[name].name)
    for reason, names in left_out.items():
        warn(f"Left out of {stored.code}: {some_of(names, 3)}. {reason}")
    return [recording for recording in stored.accepted(spec) if recording in wanted]


def _warn_of_lacking(stored: StoredPatient, lacking: Sequence[list[str]], effect: str) -> None:
    """`lacking` has each recording's missing channels."""
    if names := list(dict.fromkeys(chain.from_iterable(lacking))):
        some = counted(sum(map(bool, lacking)), "recording")
        warn(f"{stored.code} lacks channels in {some}: {some_of(names)}. {effect}")


def _usual(patient: Patient) -> list[Scorer]:
    """The active models, or else the general detector, which raises the patient's candidates."""
    if active := first_day.active_models(patient):
        return [_scorer(model) for model in active]
    if first_day.has_continuous_eeg(patient):
        return [Scorer.general(patient)]
    raise MissingDataError(f"{patient} has no active model. `train --activate` makes one.")


def _scorer(model: TrainedModel) -> Scorer:
    if doubt := summaries.doubt(model):
        warn(doubt)
    return Scorer.of(model)


def _numbered(chosen: _Chosen, number: int) -> TrainedModel:
    own = TrainedModel.objects.filter(patient__in=chosen).exclude(method=ERASED)
    if found := [model for model in own if model.pk == number]:
        return found[0]
    whose = some_of([patient.code for patient in chosen])
    known = some_of([f"{model.pk} ({model.method})" for model in own]) or "none"
    raise InputError(f"Model {number} is not one of those of {whose}, which are: {known}.")
