"""What this app tells the ones above it."""

from collections.abc import Sequence
from datetime import datetime

from seizureweb.accounts.models import User
from seizureweb.jobs.events import Event
from seizureweb.recordings.models import AnnotationQuerySet, Patient, Recording
from seizureweb.recordings.stay import Stretch

RECORDINGS_READY: Event[[Patient, Sequence[Recording]]] = Event()
ANNOTATIONS_CHANGED: Event[[Patient]] = Event()
# Where annotations and seizures may have changed, also by growing with a live alarm.
RECORD_CHANGED: Event[[Stretch]] = Event()
RECORD_REBUILT: Event[[Patient]] = Event()
# A button press was added, corrected or removed.
PRESSES_CHANGED: Event[[Patient]] = Event()
# Someone asked for a detector to be trained on what they had just imported.
DETECTOR_REQUESTED: Event[[Patient, User]] = Event()
RECORDING_CORRECTED: Event[[Recording]] = Event()
# As well as that, if it was a person who changed its start.
START_CORRECTED: Event[[Recording]] = Event()
# Before they go: the annotations of removed recordings or lists, and since when they misled.
IMPORT_REMOVED: Event[[Patient, AnnotationQuerySet, datetime]] = Event()
# An import has changed what lists say of earlier recordings.
LISTS_REPLACED: Event[[Patient]] = Event()
# Once at the end of an action that corrected or removed recordings, or took a list back.
STAY_CHANGED: Event[[Patient]] = Event()
