"""The list of patients."""

from django.db.models import Count, Exists, OuterRef, Prefetch, QuerySet, Subquery
from django.db.models.functions import Coalesce
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from analysis.first_day import GENERAL
from seizureweb.accounts.users import signed_in
from seizureweb.modeling.models import Alarm, Purpose, TrainedModel
from seizureweb.recordings.access import visible_patients
from seizureweb.recordings.models import Patient, Seizure, SeizureState
from seizureweb.review.patient.overnight import glances
from seizureweb.web.pages import page_of


def patient_list(request: HttpRequest) -> HttpResponse:
    page = page_of(request, _with_figures(visible_patients(signed_in(request))))
    context = {"patients": page, "rows": glances(list(page)).items()}
    return render(request, "review/patients.html", context)


def _with_figures(patients: QuerySet[Patient]) -> QuerySet[Patient]:
    """Subqueries and not joins, so that only the patients on the page are counted."""
    alarms = Alarm.objects.waiting().filter(recording__patient=OuterRef("pk")).order_by()
    counted = alarms.values("recording__patient").annotate(count=Count("pk")).values("count")
    active = TrainedModel.objects.filter(active=True).select_related("evaluation__patient")
    active = active.defer("description", "training_annotations", "evaluation__details")
    detectors = TrainedModel.objects.filter(patient=OuterRef("pk"), purpose=Purpose.DETECT)
    seizures = Seizure.objects.standing().filter(patient=OuterRef("pk")).order_by()
    per_patient = seizures.values("patient").annotate(count=Count("pk")).values("count")
    disputed = per_patient.filter(state=SeizureState.DISPUTED)
    return (
        patients.annotate(waiting=Coalesce(Subquery(counted), 0))
        .annotate(
            seizure_count=Coalesce(Subquery(per_patient), 0),
            disputed_count=Coalesce(Subquery(disputed), 0),
            has_candidates=Exists(detectors.filter(personalized=False)),
            has_general_detector=Exists(detectors.filter(method=GENERAL)),
            has_active_detector=Exists(detectors.filter(active=True)),
            has_own_detector=Exists(detectors.filter(personalized=True)),
        )
        .order_by("code")
        .prefetch_related(
            "teams", Prefetch("trained_models", active.order_by("purpose"), to_attr="active_models")
        )
    )
