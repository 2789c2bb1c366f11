"""The queue of campaigns, and each one's own page."""

from hashlib import sha256
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import BigIntegerField, Count, F, Max, OuterRef, Q, QuerySet, Subquery
from django.db.models.fields.json import KT
from django.db.models.functions import Cast
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from analysis.methods import METHODS, get_method
from labeling import activating, campaigns, progress
from labeling.agreement import agreement
from labeling.models import Campaign, Label, Stop, WindowState
from seizureweb.accounts.users import signed_in
from seizureweb.db.transactions import for_patients
from seizureweb.jobs.models import Job
from seizureweb.recordings.access import patient_or_404, visible
from seizureweb.web.editing import form_for
from seizureweb.web.formatting import counted
from seizureweb.web.pages import back, page_of, reporting_mistakes
from seizureweb.web.roles import admins_only, experts_only


def _campaigns(request: HttpRequest) -> QuerySet[Campaign]:
    counts = {
        f"{state}_count": Count("rounds__windows", filter=Q(rounds__windows__state=state))
        for state in WindowState.values
    }
    rows = Campaign.objects.select_related("patient").annotate(
        round_number=Max("rounds__number"), **counts
    )
    jobs = Job.objects.filter(patient_id=OuterRef("patient"), kind=campaigns.ROUND.name)
    own = jobs.annotate(campaign=Cast(KT("arguments__campaign_id"), BigIntegerField()))
    state = Subquery(own.filter(campaign=OuterRef("pk")).values("state")[:1])
    return visible(request, rows.annotate(round_state=state), "patient")


def campaign_or_404(request: HttpRequest, campaign_id: int) -> Campaign:
    """With a count of its windows in each state."""
    return get_object_or_404(_campaigns(request), pk=campaign_id)


@experts_only
def queue(request: HttpRequest) -> HttpResponse:
    page = page_of(request, _campaigns(request).order_by("stop", F("open_count").desc(), "pk"))
    return render(request, "labeling/queue.html", {"campaigns": page})


class OptionsForm(forms.ModelForm[Campaign]):
    class Meta:
        model = Campaign
        fields = ["strategy", "batch_size", "budget", "raters", "auto_activate"]


class NewCampaignForm(OptionsForm):
    method = forms.ChoiceField(
        choices=lambda: [(name, f"{method.title} ({name})") for name, method in METHODS.items()],
        help_text="With the settings of the patient's latest such model, if there is one.",
    )
    field_order = ["method"]

    class Meta(OptionsForm.Meta):
        fields = [*OptionsForm.Meta.fields, "from_others"]
        help_texts = {
            "strategy": "The default asks about uncertain and varied windows for a detector, and "
            "about random hours for a predictor."
        }


def _digest(*facts: object) -> str:
    return sha256(repr(facts).encode()).hexdigest()[:16]


def _version(campaign: Campaign, job: Job | None) -> str:
    """It changes with whatever the page shows, and costs far less than the page."""
    models = campaign.patient.trained_models.filter(purpose=campaign.purpose)
    return _digest(
        [value for name, value in vars(campaign).items() if not name.startswith("_")],
        job and (job.pk, job.state, job.cancelling, round(job.progress, 2)),
        list(models.values_list("pk", "active", "evaluation", "not_validated", "outdated")),
        Label.objects.filter(window__round__campaign=campaign).aggregate(Max("pk")),
    )


def campaign_page(request: HttpRequest, campaign_id: int) -> HttpResponse:
    """It asks again every few seconds, with the version that it has `seen`."""
    campaign = campaign_or_404(request, campaign_id)
    job = campaigns.latest_job(campaign)
    if (version := _version(campaign, job)) == request.GET.get("seen"):
        return HttpResponse(status=204)
    rounds = progress.rounds(campaign)
    context: dict[str, Any] = {
        "campaign": campaign,
        "patient": campaign.patient,
        "version": version,
        "rounds": rounds,
        "latest": getattr(campaign.rounds.exclude(model=None).order_by("pk").last(), "model", None),
        "curves": (curves := progress.curves(campaign, rounds)),
        "curves_version": _digest(curves),
        "agreement": agreement(campaign),
        "active": progress.active_model(campaign),
        "unlearned": progress.unlearned(campaign) if campaign.stop else 0,
        "job": job,
        "form": form_for(OptionsForm, campaign),
    }
    return render(request, "labeling/campaign.html", context)


@admins_only
@require_POST
def change_campaign(request: HttpRequest, campaign_id: int) -> HttpResponse:
    campaign = campaign_or_404(request, campaign_id)
    with for_patients(campaign.patient_id):
        campaign.refresh_from_db()
        form = form_for(OptionsForm, campaign, request.POST)
        if not form.is_valid():
            return render(request, "form_page.html", {"form": form, "title": str(campaign)})
        running = {"stop": False, "resume": True}.get(request.POST.get("action", ""))
        options = {name: form.cleaned_data[name] for name in OptionsForm.base_fields}
        was_spent = campaign.stop == Stop.BUDGET
        campaigns.change(campaign, running, **options)
        if running and was_spent and not campaign.budget_left:
            trains = "" if campaign.stop else " A model is being trained on the corrected answers."
            asked = counted(campaign.windows.count(), "window")
            messages.warning(
                request,
                f"The budget is spent: {asked} asked about. Raise it below to go on.{trains}",
            )
        return redirect(campaign)


@admins_only
@require_POST
def undo_activation(request: HttpRequest, campaign_id: int) -> HttpResponse:
    campaign, shown = campaign_or_404(request, campaign_id), request.POST.get("model", "")[:18]
    with reporting_mistakes(request):
        batch = activating.undo(
            campaign, signed_in(request), int(shown) if shown.isdecimal() else None
        )
        messages.success(
            request, f"{batch.replaced} is active again. {campaign} no longer activates by itself."
        )
    return back(request)


@admins_only
def new_campaign(request: HttpRequest, patient_id: int) -> HttpResponse:
    patient, form = patient_or_404(request, patient_id), NewCampaignForm(request.POST or None)
    if form.is_valid():
        options = dict(form.cleaned_data)
        name = options.pop("method")
        latest = patient.trained_models.filter(method=name).first()
        with reporting_mistakes(request):
            method = get_method(name, latest.settings if latest else None)
            return redirect(campaigns.start(patient, method, **options))
    return render(
        request, "form_page.html", {"form": form, "title": f"New labeling campaign for {patient}"}
    )
