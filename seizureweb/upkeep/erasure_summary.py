"""What erasing a patient would take away."""

from dataclasses import dataclass

from labeling.models import Label
from seizureweb.experiments.models import Member
from seizureweb.jobs.models import Job
from seizureweb.modeling.models import StudyResult
from seizureweb.recordings.cohort_import.uploads import waiting_with
from seizureweb.recordings.models import Annotation, Patient
from seizureweb.review.models import Verdict
from seizureweb.upkeep.disk_use import bytes_by_kind
from seizureweb.ward.models import FaultNotice, Notice


@dataclass(frozen=True)
class ErasureSummary:
    recordings: int
    live_recordings: int
    uploads: int
    cohort_uploads: int  # not confirmed yet; each goes whole
    annotations: int
    verdicts: int
    labels: int
    clinical_events: int
    handover_notes: int
    signed_reports: int
    models: int
    evaluations: int
    devices: int
    notices: int
    jobs: int
    unfinished_jobs: int
    bytes: int
    taught_patients: list[Patient]  # each loses the models that learned from this patient
    other_studies: int
    experiments: int  # each stays, without this patient's figures
    twins: list[Patient]  # they hold some of the same EEG, and stay


def summarize_erasure(patient: Patient) -> ErasureSummary:
    jobs = Job.objects.whole().filter(patient_id=patient.pk)
    others = Patient.objects.exclude(pk=patient.pk)
    prints = patient.recordings.exclude(fingerprint="").values("fingerprint")
    return ErasureSummary(
        recordings=patient.recordings.count(),
        live_recordings=patient.recordings.filter(growing=True).count(),
        uploads=patient.uploads.count(),
        cohort_uploads=len(waiting_with(patient)),
        annotations=Annotation.objects.filter(recording__patient=patient).count(),
        verdicts=Verdict.objects.filter(alarm__recording__patient=patient).count(),
        labels=Label.objects.filter(window__recording__patient=patient).count(),
        clinical_events=patient.clinical_events.count(),
        handover_notes=patient.handover_notes.count(),
        signed_reports=patient.signed_reports.filter(amends=None).count(),
        models=patient.trained_models.count()
        + patient.external_models.filter(removed=False).count(),
        evaluations=patient.evaluations.count(),
        devices=patient.devices.count(),
        notices=Notice.objects.filter(alarm__recording__patient=patient).count()
        + FaultNotice.objects.filter(device__patient=patient).count(),
        jobs=jobs.count(),
        unfinished_jobs=jobs.unfinished().count(),
        bytes=sum(bytes_by_kind(patient.pk).values()),
        taught_patients=list(others.filter(trained_models__source_patients=patient).distinct()),
        other_studies=StudyResult.objects.filter(other_patients=patient).count(),
        experiments=Member.objects.filter(patient=patient).count(),
        twins=list(others.filter(recordings__fingerprint__in=prints).distinct()),
    )
