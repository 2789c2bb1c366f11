"""A campaign that is set to do so activates a round's model which is no worse than the active."""

from django.utils import timezone

from analysis.errors import InputError
from labeling.comparing import shortfall
from labeling.models import Campaign, Round
from labeling.progress import active_model
from seizureweb.accounts.models import User
from seizureweb.db.transactions import for_patients
from seizureweb.jobs.events import Event
from seizureweb.modeling.actions import activate
from seizureweb.modeling.evaluation.summaries import doubt
from seizureweb.modeling.models import TrainedModel

ACTIVATED_BY_CAMPAIGN: Event[[Campaign, TrainedModel]] = Event()


def on_validation(model: TrainedModel) -> None:
    for batch in model.rounds.all():
        consider(batch)


def consider(batch: Round) -> None:
    """Once a round's model has been tested. One that was active before is left to people."""
    with for_patients(batch.campaign.patient_id):
        campaign = Campaign.objects.get(pk=batch.campaign_id)
        model = TrainedModel.objects.filter(
            rounds=batch, personalized=True, activated_at=None
        ).first()
        if not (campaign.auto_activate and model):
            return
        if not (active := active_model(campaign)):
            batch.not_activated = (
                "No model is active to compare it with. An admin activates the first."
            )
        elif active.pk > model.pk:
            batch.not_activated = f"{active} is newer."
        else:
            batch.not_activated = shortfall(model, active) or doubt(model)
        if not batch.not_activated:
            batch.replaced = active
            activate(model, None)
            ACTIVATED_BY_CAMPAIGN.publish(campaign, model)
        batch.save(update_fields=["replaced", "not_activated"])


def undoable(campaign: Campaign) -> Round | None:
    """The round whose model is active because the campaign made it so."""
    own = campaign.rounds.filter(model__active=True, model__activated_by=None, undone_at=None)
    return own.exclude(replaced=None).select_related("model", "replaced").last()


def undo(campaign: Campaign, user: User, model_id: int | None = None) -> Round:
    """It turns the rule off too, or the next round would do the same.

    `model_id` is the model that the user saw as active, if they say.
    """
    with for_patients(campaign.patient_id):
        batch = undoable(campaign)
        if not (batch and batch.replaced and model_id in (None, batch.model_id)):
            raise InputError(
                "Nothing was undone: the active model is not the one that the campaign activated."
            )
        batch.undone_at, campaign.auto_activate = timezone.now(), False
        batch.save(update_fields=["undone_at"])
        campaign.save(update_fields=["auto_activate"])
        activate(batch.replaced, user, confirmed=True)
        return batch
