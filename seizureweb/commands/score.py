from argparse import Namespace
from collections.abc import Iterator

from analysis.errors import InputError, MissingPackageError
from analysis.io.strings import some_of
from seizureweb.commands.learning import warn_of_unused
from seizureweb.commands.terminal import complain, progress_bar, say, warn
from seizureweb.modeling import unused_channels
from seizureweb.modeling.evaluation import summaries
from seizureweb.modeling.models import ScoreTrace
from seizureweb.modeling.scoring import offline
from seizureweb.modeling.training import first_day
from seizureweb.recordings.cohorts import find_cohort
from seizureweb.recordings.models import Patient
from seizureweb.recordings.patients import find_patient


def run(arguments: Namespace) -> None:
    if arguments.cohort is None:
        _score(find_patient(arguments.patient))
        return
    cohort, failed = find_cohort(arguments.cohort), []
    if not (patients := cohort.patients.exclude(recordings=None)):
        raise InputError(f'The cohort "{cohort}" has no recordings.')
    for patient in patients:
        say(f"{patient}:")
        try:
            _score(patient)
        except (InputError, OSError) as error:  # the others are still scored
            complain(str(error))
            failed.append(patient.code)
    if failed:
        raise InputError(f"Not scored, or not by every model: {some_of(failed)}.")


def _score(patient: Patient) -> None:
    active = patient.trained_models.filter(active=True)
    if not active and not first_day.has_continuous_eeg(patient):
        raise InputError(f"{patient} has no active model. `train --activate` makes one.")
    unable = []
    for model in active:
        try:
            with progress_bar("Scoring") as progress:
                say(offline.score(model, progress, afresh=True))
        except MissingPackageError as error:  # the others still score
            unable.append(str(error))
        if doubt := summaries.doubt(model):
            warn(doubt)
    if first_day.has_continuous_eeg(patient):
        _raise_candidates(patient, is_alone=not active)
    for model in first_day.scoring_models(patient):
        warn_of_unused(unused_channels.of_model(model), model)
    for warning in dict.fromkeys(_shortcomings(patient)):
        warn(warning)
    if unable:
        raise InputError(" ".join(unable))


def _raise_candidates(patient: Patient, is_alone: bool) -> None:
    try:
        model = first_day.ensure_general_detector(patient)
    except InputError as error:
        if is_alone:
            raise
        warn(f"The general detector cannot read this EEG. {error}")
        return
    with progress_bar("Scoring") as progress:
        say(offline.raise_candidates(model, progress, afresh=True))


def _shortcomings(patient: Patient) -> Iterator[str]:
    traces = ScoreTrace.objects.filter(model__in=first_day.scoring_models(patient))
    for trace in traces.select_related("recording").order_by("recording", "model"):
        if trace.refusal:
            yield f"{trace.recording.name} was not scored. {trace.refusal}"
        elif trace.missing_channels:
            yield f"{trace.recording.name}: {summaries.degraded(trace.missing_channels)}"
