"""What this app tells the ones above it."""

from seizureweb.accounts.models import User
from seizureweb.jobs.events import Event
from seizureweb.recordings.models import Patient, Recording

RECORDINGS_READY: Event[[Patient]] = Event()
ANNOTATIONS_CHANGED: Event[[Patient]] = Event()
# Someone asked for a detector to be trained on what they had just imported.
DETECTOR_REQUESTED: Event[[Patient, User]] = Event()
RECORDING_CORRECTED: Event[[Recording]] = Event()
