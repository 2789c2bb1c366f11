"""What this app tells the ones above it."""

from seizureweb.jobs.events import Event
from seizureweb.recordings.models import Recording, Upload

# With nobody present. The text says what was done.
UPLOAD_HANDLED: Event[[Upload, str]] = Event()
# Just before it is removed, since a fuller version of its file has come.
RECORDING_REPLACED: Event[[Recording]] = Event()
