"""What this app tells the ones above it."""

from seizureweb.jobs.events import Event
from seizureweb.modeling.models import TrainedModel

MODEL_ACTIVATED: Event[[TrainedModel]] = Event()
