"""What this app tells the ones above it."""

from seizureweb.jobs.events import Event
from seizureweb.modeling.models import Alarm, TrainedModel

MODEL_ACTIVATED: Event[[TrainedModel]] = Event()
# The test of a model that was stored before it has ended, with figures or without.
MODEL_VALIDATED: Event[[TrainedModel]] = Event()
# An alarm that has a verdict has new edges, and perhaps an earlier recording. Its row is saved by
# then. It shrinks only when a file that it ran into is moved or removed.
JUDGED_ALARM_CHANGED: Event[[Alarm]] = Event()
JUDGED_ALARM_ENDED: Event[[Alarm]] = Event()
