"""Brings a model's scores and alarms up to date with all of a patient's recordings."""

from dataclasses import asdict

from analysis.errors import MissingPackageError
from seizureweb.db import transactions
from seizureweb.jobs.progress import Progress, unwatched
from seizureweb.modeling.models import Alarm, Purpose, TrainedModel
from seizureweb.modeling.scoring import urgency
from seizureweb.modeling.scoring.levels import Levels
from seizureweb.modeling.scoring.raising import Raised, alarm_inputs, raise_where_due
from seizureweb.modeling.scoring.reconciling import reconcile
from seizureweb.modeling.training import first_day
from seizureweb.recordings.models import Patient
from seizureweb.web.formatting import counted


def score(model: TrainedModel, progress: Progress = unwatched, afresh: bool = False) -> str:
    """Say what an active model raises. Scoring twice, or `afresh`, changes nothing."""
    try:
        levels = Levels(model, afresh)
    except MissingPackageError as error:
        # Its earlier scores and alarms stand. The pages must not take the rest for quiet.
        with transactions.for_patients(model.patient_id):
            for recording in model.patient.recordings.exclude(traces__model=model):
                model.traces.create(recording=recording, refusal=str(error))
        raise
    levels.compute(progress)
    raised = raise_where_due(levels)
    with transactions.for_patients(model.patient_id):
        if not TrainedModel.objects.filter(pk=model.pk, active=True).exists():
            return f"{model} is no longer the active one."
        _keep(levels, raised)
    noun = "alarm" if model.purpose == Purpose.DETECT else "warning"
    return f"{model} raises {counted(_count(levels), noun)}{_simulated(model.patient)}."


def raise_candidates(
    model: TrainedModel, progress: Progress = unwatched, afresh: bool = False
) -> str:
    """With the general detector. Its candidates take the place of any others that wait."""
    return candidates_from(Levels(model, afresh), progress)


def candidates_from(levels: Levels, progress: Progress = unwatched) -> str:
    model, patient = levels.model, levels.model.patient
    levels.compute(progress)
    raised = raise_where_due(levels)
    with transactions.for_patients(patient.pk):
        _keep(levels, raised)
        candidates = Alarm.objects.standing().filter(model__personalized=False)
        clips = list(patient.recordings.filter(is_clip=True, alarms__in=candidates).distinct())
        for clip in clips:
            reconcile(clip, model, [])
        urgency.rank_in(patient, clips, model.purpose)
    if first_day.has_active_detector(patient.pk):
        alone = Alarm.objects.standing().filter(recording__patient=patient, safety_net=True)
        said = f"as a safety net, adds {counted(alone.count(), 'alarm')}"
    else:
        said = f"which is not personalized, raises {counted(_count(levels), 'candidate')}"
    return f"The general detector, {said}{_simulated(patient)}."


def _keep(levels: Levels, raised: Raised) -> None:
    """Rows and their basis commit together, so a job that is killed leaves its work due."""
    model, due = levels.model, raised.due
    recordings, refused = levels.listing.rows(due), set(levels.refused)
    for listed, recording in zip(due, recordings, strict=True):
        # Where the general detector cannot score, the earlier candidates are all there is.
        is_judged = model.personalized or listed not in refused
        if is_judged and recording.start == listed.start:  # or it has just moved, and stays due
            reconcile(recording, model, due[listed], raised.at_edges)
    inputs = alarm_inputs(levels) if due else {}
    # Where only a verdict or a mark is new, that has ranked the alarms already.
    changed = (own for own in due if own in levels.outcomes or inputs[own] != raised.inputs[own])
    urgency.rank_in(model.patient, levels.listing.rows(changed), model.purpose)
    for listed, alarms in due.items():
        listed.basis.alarms, listed.basis.raised = inputs[listed], len(alarms)
    for listed in dict.fromkeys([*levels.outcomes, *due]):
        fields = {**levels.outcomes.get(listed, {}), "basis": asdict(listed.basis)}
        if not model.traces.filter(recording=listed.pk).update(**fields):
            model.traces.create(recording_id=listed.pk, **fields)


def _count(levels: Levels) -> int:
    return sum(listed.basis.raised for listed in levels.tracks)


def _simulated(patient: Patient) -> str:
    return " (simulated)" if patient.simulated else ""
