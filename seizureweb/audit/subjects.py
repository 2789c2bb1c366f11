"""The rows that an entry can be about, and whose they are."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from django.db.models import Model
from django.db.models.functions import Coalesce
from django.urls import ResolverMatch

from labeling.models import Campaign, Window
from seizureweb.accounts.models import ApiToken, CareTeam, User
from seizureweb.db.prepared import prepared
from seizureweb.experiments.models import Experiment, Member
from seizureweb.jobs.models import NO_PATIENT, Job
from seizureweb.live.models import Device
from seizureweb.modeling.models import (
    Alarm,
    Comparison,
    Evaluation,
    ExternalModel,
    StudyResult,
    TrainedModel,
)
from seizureweb.recordings.models import (
    Annotation,
    ClinicalEvent,
    Cohort,
    CohortUpload,
    Patient,
    Recording,
    Seizure,
    Upload,
)
from seizureweb.reports.models import SignedReport
from seizureweb.review.models import HandoverNote
from seizureweb.ward.models import Delivery, FaultNotice, Notice, Webhook

# Pages name each in their URL as `KIND_id`. With its model goes the way to its patient, if any.
KINDS: dict[str, tuple[type[Model], str | Coalesce | None]] = {
    "patient": (Patient, "pk"),
    "recording": (Recording, "patient"),
    "annotation": (Annotation, "recording__patient"),
    "seizure": (Seizure, "patient"),
    "event": (ClinicalEvent, "patient"),
    "handover": (HandoverNote, "patient"),
    "report": (SignedReport, "patient"),
    "upload": (Upload, "patient"),
    "cohort_upload": (CohortUpload, None),
    "job": (Job, "patient_id"),
    "model": (TrainedModel, "patient"),
    "external": (ExternalModel, "patient"),
    "evaluation": (Evaluation, "patient"),
    "comparison": (Comparison, "patient"),
    "study": (StudyResult, "patient"),
    "alarm": (Alarm, "recording__patient"),
    "campaign": (Campaign, "patient"),
    "window": (Window, "recording__patient"),
    "device": (Device, "patient"),
    "notice": (Notice, "alarm__recording__patient"),
    "fault_notice": (FaultNotice, "device__patient"),
    "delivery": (
        Delivery,
        Coalesce("notice__alarm__recording__patient", "fault_notice__device__patient"),
    ),
    "cohort": (Cohort, None),
    "experiment": (Experiment, None),
    "webhook": (Webhook, None),
    "user": (User, None),
    "team": (CareTeam, None),
    "token": (ApiToken, None),
}
KIND_OF = {model: kind for kind, (model, _) in KINDS.items()}


def _with_patients(
    model: type[Model], path: str | Coalesce | None
) -> Callable[[list[int]], list[Any]]:
    rows = model._base_manager.order_by("pk")
    return prepared(lambda ids: rows.filter(pk__in=ids).values_list("pk", path or "id"))


_WITH_PATIENTS = {kind: _with_patients(*way) for kind, way in KINDS.items()}


class Subject(NamedTuple):
    kind: str
    id: int


def patients_of(subjects: Iterable[Subject]) -> dict[Subject, int | None]:
    """Those that do not exist are left out. An experiment brings each of its patients."""
    ids: dict[str, list[int]] = {}
    for subject in subjects:
        ids.setdefault(subject.kind, []).append(subject.id)
    found: dict[Subject, int | None] = {}
    for kind, wanted in ids.items():
        path = KINDS[kind][1]
        for pk, patient_id in _WITH_PATIENTS[kind](wanted):
            found[Subject(kind, pk)] = patient_id if path and patient_id != NO_PATIENT else None
    if "experiment" not in ids:
        return found
    members = Member.objects.filter(experiment__in=ids["experiment"])
    return found | {Subject("patient", pk): pk for pk in members.values_list("patient", flat=True)}


def kind_served(view: object) -> str | None:
    """By a view set of the API."""
    rows = getattr(getattr(view, "cls", None), "queryset", None)
    return None if rows is None else KIND_OF.get(rows.model)


def in_url(match: ResolverMatch) -> Subject | None:
    for name, value in match.kwargs.items():
        kind = kind_served(match.func) if name == "pk" else name.removesuffix("_id")
        if kind in KINDS and str(value).isdecimal() and len(str(value)) <= 18:
            return Subject(kind, int(value))
    return None


def in_reply(match: ResolverMatch, rows: Iterable[Any]) -> Iterator[Subject]:
    """The recording, or else the patient, of each row that the API has listed."""
    own = "id" if kind_served(match.func) == "patient" else "patient"
    for row in rows:
        for kind, key in (("recording", "recording"), ("patient", own)):
            if isinstance(row, dict) and isinstance(row.get(key), int):
                yield Subject(kind, row[key])
                break
