"""Erases a patient: every row and file of theirs, and all that was learned from them."""

from django.db.models import Q

from analysis.errors import InputError
from analysis.evaluation.protocols import ACROSS_PATIENTS
from labeling.campaigns import ROUND
from labeling.models import Campaign, Window
from seizureweb.audit import trail
from seizureweb.audit.models import Action
from seizureweb.audit.subjects import Subject
from seizureweb.db.transactions import for_all_patients
from seizureweb.experiments.models import Experiment, Measurement
from seizureweb.jobs.cancelling import restart
from seizureweb.jobs.models import Job, JobState
from seizureweb.live.models import Stream
from seizureweb.modeling import job_kinds
from seizureweb.modeling.actions import queue_scoring
from seizureweb.modeling.models import ERASED, StudyResult, TrainedModel
from seizureweb.modeling.scoring import traces
from seizureweb.recordings.cohort_import.uploads import waiting_with
from seizureweb.recordings.job_kinds import EXAMINE_COHORT
from seizureweb.recordings.models import Patient
from seizureweb.recordings.renaming import forget_erased_codes
from seizureweb.storage import data_folder
from seizureweb.upkeep import erasure_cleanup
from seizureweb.upkeep.models import Erasure
from seizureweb.watching import tombstones

FILES_REMAIN = (
    "Some files could not be removed yet. The worker keeps trying, and `verify` lists them."
)


def erase(patient: Patient, typed_code: str, actor: trail.Actor) -> bool:
    """Say whether the files are gone too."""
    if typed_code.strip() != patient.code:
        raise InputError(f"Nothing was erased. To confirm, type the patient's code, {patient}.")
    is_clear = erasure_cleanup.clear(_erase_rows(patient.pk, actor))
    erasure_cleanup.empty_journal()
    return is_clear


@for_all_patients()
def _erase_rows(patient_id: int, actor: trail.Actor) -> Erasure:
    if not (patient := Patient.objects.filter(pk=patient_id).first()):
        raise InputError("This patient has been erased already.")
    Job.objects.filter(patient_id=patient_id).delete()  # one that is running then stops
    _restart_other_readers(patient)
    paths = [f"{data_folder.PATIENTS}/{patient_id}"]
    for model in patient.taught_models.all():
        paths += _erase_taught(model)
    StudyResult.objects.filter(other_patients=patient).delete()
    paths += _erase_in_cohort_uploads(patient)
    tombstones.leave_for(patient)
    patient.delete()
    forget_erased_codes()
    Experiment.objects.filter(members=None).delete()
    trail.record(actor, Action.ERASE, {Subject("patient", patient_id): patient_id})
    return Erasure.objects.create(patient_id=patient_id, paths=paths)


def _restart_other_readers(patient: Patient) -> None:
    """Jobs that may be learning from the patient."""
    reading = Q(kind=job_kinds.STUDY.name) | Q(arguments__protocol__in=ACROSS_PATIENTS)
    starting = Campaign.objects.filter(from_others=True).values("patient")
    reading |= Q(kind=ROUND.name, patient_id__in=starting)
    across = Measurement.objects.filter(
        member__experiment__protocol__in=ACROSS_PATIENTS,
        member__experiment__members__patient=patient,
    )
    reading |= Q(pk__in=across.values("job"))
    alike = Patient.objects.filter(simulated=patient.simulated)
    restart(Job.objects.filter(reading, patient_id__in=alike.values("pk")))


def _erase_taught(model: TrainedModel) -> list[str]:
    """Another patient's model. Returns its files."""
    scores = [traces.path_of(model, recording) for recording in model.patient.recordings.all()]
    paths = [model.path, *scores, *map(traces.live_path, scores)]
    _keep_what_people_saw(model)
    for stream in Stream.objects.filter(device__patient=model.patient):
        stream.levels.pop(str(model.pk), None)
        stream.progress.pop(str(model.pk), None)
        stream.save(update_fields=["levels", "progress"])
    model.alarms.all().delete()
    Window.objects.filter(round__model=model).update(score=None, confidence=None)
    model.rounds.update(model=None, lowest_confidence=None)
    Job.objects.filter(kind=job_kinds.VALIDATE.name, arguments__model_id=model.pk).delete()
    evaluation = model.evaluation
    model.delete()
    if evaluation:
        evaluation.delete()
    queue_scoring(model.patient)  # so that the general detector's candidates take their place
    return paths


def _keep_what_people_saw(model: TrainedModel) -> None:
    """Candidates that were judged or announced are that other patient's record."""
    kept = model.alarms.filter(Q(verdicts__isnull=False) | Q(live=True))
    if kept.exists():
        empty = {"description": {"settings": {}}, "training_annotations": []}
        stand_in, _ = model.patient.trained_models.get_or_create(
            method=ERASED,
            purpose=model.purpose,
            personalized=False,
            not_validated="It was erased with a patient whom it had learned from.",
            defaults=empty,
        )
        kept.update(model=stand_in)


def _erase_in_cohort_uploads(patient: Patient) -> list[str]:
    """Returns the folders of those that go. A job that failed can have named the patient's."""
    jobs = Job.objects.filter(kind=EXAMINE_COHORT.name)
    came_in = list(
        patient.uploads.exclude(cohort_upload=None).values_list("cohort_upload", flat=True)
    )
    jobs.filter(arguments__cohort_upload_id__in=came_in, state=JobState.FAILED).delete()
    waiting = waiting_with(patient)
    for upload in waiting:
        jobs.filter(arguments__cohort_upload_id=upload.pk).delete()
        upload.delete()
    return [upload.folder for upload in waiting]
