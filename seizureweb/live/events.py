"""What this app tells the ones above it."""

from seizureweb.jobs.events import Event
from seizureweb.modeling.models import Alarm

# Both come from live scoring alone, in the transaction that stores the alarm.
ALARM_RAISED: Event[[Alarm]] = Event()
ALARM_EXTENDED: Event[[Alarm]] = Event()
