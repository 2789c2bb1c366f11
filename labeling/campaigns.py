"""When a campaign starts, goes on, stops and reopens."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from django.db.models import Exists, OuterRef

from analysis.base import Method
from analysis.errors import InputError, MissingDataError
from analysis.spans import TOLERANCE_S
from labeling import progress
from labeling.models import REOPENABLE, Campaign, Stop, WindowState
from labeling.settling import settle
from seizureweb.db.transactions import for_patients
from seizureweb.jobs.cancelling import cancel_followers
from seizureweb.jobs.kinds import JobKind
from seizureweb.jobs.models import Job, JobQuerySet
from seizureweb.modeling.actions import queue_extraction, require_seizure
from seizureweb.modeling.features.patient_data import others_with_examples
from seizureweb.modeling.job_kinds import EXTRACT
from seizureweb.modeling.models import Purpose, TrainedModel
from seizureweb.recordings.models import Annotation, Kind, Patient, Recording

ROUND = JobKind("labeling-round", "Pick windows to label", "labeling.rounds.run_round")
LOOK_FOR_AMBIGUITY = JobKind(
    "ambiguity", "Look for ambiguous hours", "labeling.rounds.look_for_ambiguity"
)


def start(patient: Patient, method: Method, **options: Any) -> Campaign:
    with for_patients(patient.pk):
        if not options.get("from_others"):
            require_seizure(patient)
        elif method.purpose != Purpose.PREDICT:
            raise InputError(
                "Only a predictor starts from other patients. For detection, the general detector "
                "does that already."
            )
        elif not others_with_examples(patient):
            raise MissingDataError("No other patient has a marked seizure to start from.")
        campaign = patient.campaigns.create(
            method=method.name, settings=asdict(method), purpose=method.purpose, **options
        )
        queue_extraction(patient, method)
        advance(campaign)
        return campaign


def on_activation(model: TrainedModel) -> None:
    """The first active model of a purpose starts asking. A later one may have new doubts."""
    campaigns = model.patient.campaigns.filter(purpose=model.purpose)
    if not campaigns:
        options = {"method": model.method, "settings": model.settings, "purpose": model.purpose}
        advance(model.patient.campaigns.create(**options))
    for campaign in campaigns:
        advance(campaign)
        if campaign.stop == Stop.SETTLED:
            LOOK_FOR_AMBIGUITY.enqueue(model.patient, campaign_id=campaign.pk, model_id=model.pk)


def on_new_recordings(patient: Patient, recordings: Sequence[Recording]) -> None:
    for campaign in patient.campaigns.filter(stop__in=["", *REOPENABLE]):
        if is_due(campaign) or (campaign.stop and _bring_news(campaign, recordings)):
            # If its package has gone, the round says so. The import must not fail.
            with suppress(InputError):
                queue_extraction(patient, campaign.chosen_method)
            resume(campaign)


def _bring_news(campaign: Campaign, recordings: Sequence[Recording]) -> bool:
    """EEG that was read and found ordinary leaves nothing to ask, and a round reads the stay."""
    marks = Annotation.objects.current()
    if marks.filter(recording__in=recordings).exclude(kind=Kind.REVIEWED).exists():
        return True
    read = marks.filter(
        recording=OuterRef("pk"),
        kind=Kind.REVIEWED,
        onset_s__lte=TOLERANCE_S,
        offset_s__gte=OuterRef("duration_s") - TOLERANCE_S,
    )
    unread = campaign.patient.recordings.exclude(Exists(read))
    # What followed an earlier window can make that one a predictor's question.
    if campaign.purpose == Purpose.DETECT:
        unread = unread.filter(pk__in=[recording.pk for recording in recordings])
    return unread.exists()


def on_changed_stay(patient: Patient) -> None:
    """A recording that was removed may have taken a batch's last open windows with it."""
    for campaign in patient.campaigns.all():
        advance(campaign)


def on_cancellation(job: Job) -> None:
    """Or a round would extract the features itself."""
    if job.kind == EXTRACT.name:
        for campaign in Campaign.objects.filter(patient_id=job.patient_id):
            if job.arguments == {"method": campaign.method, "settings": campaign.settings}:
                cancel_followers(job, _jobs_of(campaign))


def resume(campaign: Campaign) -> None:
    with for_patients(campaign.patient_id):
        if campaign.stop in REOPENABLE:
            campaign.opened_at_round = campaign.rounds.count() + 1
        campaign.stop = ""
        campaign.save(update_fields=["stop", "opened_at_round"])
        advance(campaign)


def change(campaign: Campaign, running: bool | None = None, **options: Any) -> None:
    """A larger budget lets a campaign that had spent its own go on.

    Without one, `running` only trains on the answers that have changed since its last round.
    """
    with for_patients(campaign.patient_id):
        Campaign.objects.filter(pk=campaign.pk).update(**options)
        campaign.refresh_from_db()
        for window_id in campaign.windows.filter(state=WindowState.OPEN).values_list(
            "pk", flat=True
        ):
            settle(window_id)  # fewer raters may now be enough
        if running is False:
            campaign.stop = Stop.PERSON
            campaign.save(update_fields=["stop"])
        elif campaign.stop == Stop.BUDGET:
            if campaign.budget_left or (running and progress.unlearned(campaign)):
                resume(campaign)
        elif running or not campaign.stop:
            resume(campaign)


def has_detector(patient: Patient) -> bool:
    return patient.trained_models.filter(purpose=Purpose.DETECT, personalized=True).exists()


def is_due(campaign: Campaign) -> bool:
    """A disputed window holds nothing up: its answer joins a later round."""
    return not campaign.stop and not campaign.windows.filter(state=WindowState.OPEN).exists()


def advance(campaign: Campaign) -> None:
    if is_due(campaign):
        ROUND.enqueue(campaign.patient, campaign_id=campaign.pk)


def latest_job(campaign: Campaign) -> Job | None:
    return _jobs_of(campaign).first()


def _jobs_of(campaign: Campaign) -> JobQuerySet:
    jobs = Job.objects.filter(patient_id=campaign.patient_id, kind=ROUND.name)
    return jobs.filter(arguments__campaign_id=campaign.pk)
