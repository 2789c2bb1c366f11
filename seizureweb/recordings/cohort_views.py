"""The admins' pages of cohorts."""

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST, require_safe

from analysis.errors import InputError
from seizureweb.recordings.access import patient_or_404
from seizureweb.recordings.cohort_figures import figures_of, total
from seizureweb.recordings.models import Cohort, Patient
from seizureweb.web.pages import Checkboxes, edit, page_of, reporting_mistakes
from seizureweb.web.roles import admins_only


class _Patients(Checkboxes):
    def label_from_instance(self, obj: Patient) -> str:
        return f"{obj} (simulated)" if obj.simulated else str(obj)


class CohortForm(forms.ModelForm[Cohort]):
    class Meta:
        model = Cohort
        fields = ["name", "patients"]
        field_classes = {"patients": _Patients}


@admins_only
@require_safe
def cohort_list(request: HttpRequest) -> HttpResponse:
    page = page_of(request, Cohort.objects.prefetch_related("patients"))
    figures = figures_of(list({patient for cohort in page for patient in cohort.patients.all()}))
    rows = [(cohort, total(figures[p] for p in cohort.patients.all())) for cohort in page]
    return render(request, "recordings/cohorts.html", {"cohorts": page, "rows": rows})


@admins_only
@require_safe
def cohort_page(request: HttpRequest, cohort_id: int) -> HttpResponse:
    cohort = get_object_or_404(Cohort, pk=cohort_id)
    figures = figures_of(list(cohort.patients.prefetch_related("teams")))
    context = {"cohort": cohort, "rows": figures.items(), "total": total(figures.values())}
    return render(request, "recordings/cohort.html", context)


@admins_only
def edit_cohort(request: HttpRequest, cohort_id: int | None = None) -> HttpResponse:
    cohort = None if cohort_id is None else get_object_or_404(Cohort, pk=cohort_id)
    title = cohort.name if cohort else "New cohort"
    return edit(request, CohortForm, cohort, title, Cohort.get_absolute_url)


@admins_only
@require_POST
def leave_cohort(request: HttpRequest, patient_id: int, cohort_id: int) -> HttpResponse:
    patient, cohort = patient_or_404(request, patient_id), get_object_or_404(Cohort, pk=cohort_id)
    cohort.patients.remove(patient)
    messages.success(request, f"{patient} is no longer in {cohort}, and keeps all their data.")
    return redirect(cohort)


@admins_only
@require_POST
def remove_cohort(request: HttpRequest, cohort_id: int) -> HttpResponse:
    cohort = get_object_or_404(Cohort, pk=cohort_id)
    with reporting_mistakes(request):
        if "confirm" not in request.POST:
            raise InputError("Tick the box to confirm that the cohort is to be deleted.")
        cohort.delete()
        messages.success(request, f"The cohort {cohort} was deleted. Its patients stay.")
        return redirect("cohorts")
    return redirect(cohort)
