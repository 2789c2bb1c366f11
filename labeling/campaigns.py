"""When a campaign starts, and when its next round is due."""

from labeling.models import Campaign, Window
from seizureweb.jobs.kinds import JobKind
from seizureweb.modeling.models import Purpose, TrainedModel
from seizureweb.recordings.models import Patient

ROUND = JobKind("labeling-round", "Pick segments to label", "labeling.rounds.run_round")


def start_for(model: TrainedModel) -> None:
    """A patient's first active detector starts asking."""
    if model.purpose == Purpose.DETECT:
        settings = model.settings
        campaign, _ = Campaign.objects.get_or_create(
            patient=model.patient, defaults={"method": model.method, "settings": settings}
        )
        advance(campaign)


def reopen(patient: Patient) -> None:
    for campaign in patient.campaigns.exclude(stopped_because=""):
        advance(campaign)


def is_answered(campaign: Campaign) -> bool:
    return not Window.objects.filter(round__campaign=campaign, answer="").exists()


def advance(campaign: Campaign) -> None:
    if is_answered(campaign):
        ROUND.enqueue(campaign.patient, campaign_id=campaign.pk)
