"""What the ward reads of streams. Each page asks every second, so no model is built."""

import json
import re
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from django.db.models import QuerySet, TextField
from django.db.models.functions import Cast, Coalesce

from seizureweb.live.models import Stream
from seizureweb.modeling.models import Alarm, Purpose
from seizureweb.modeling.scoring.crossing import reaching
from seizureweb.recordings.models import Recording

ONGOING_S = 10  # an alarm's end trails the scoring by up to a window
# Trends are nearly all of `levels`, and parsing them would cost more than all the rest.
_BEFORE_LAST_POINT = re.compile(r'"trend": \[\[[^"}]*\[')
_OF_RECORDING = ("recording", "recording__patient", "recording__start", "recording__duration_s")
_OF_STREAM = (
    "received_at",
    "ended_at",
    "last_number",
    "scored_at",
    "scored_s",
    "unusable",
    "seen_start",
)


class Ongoing(NamedTuple):
    onset_s: float
    offset_s: float
    safety_net: bool


@dataclass
class Feed:
    """Fields of a stream and its recording, in the order of the columns above."""

    levels: dict[str, Any]
    recording_id: int
    patient_id: int
    start: datetime | None
    duration_s: float
    received_at: datetime
    ended_at: datetime | None
    last_number: int | None
    scored_at: datetime | None
    scored_s: float
    unusable: str
    seen_start: datetime | None
    ongoing: dict[str, Ongoing] = field(default_factory=dict)  # by purpose, where scoring is


def feeds_of(streams: QuerySet[Stream], trends: bool) -> dict[int, Feed]:
    """By device. Without `trends`, each trend has only its last point."""
    rows = streams.order_by().values_list(
        "device", Cast("levels", TextField()), *_OF_RECORDING, *_OF_STREAM
    )
    feeds = {}
    for device_id, levels, *facts in rows:
        wanted = levels if trends else _BEFORE_LAST_POINT.sub('"trend": [[', levels)
        feeds[device_id] = Feed(json.loads(wanted), *facts)
    _add_ongoing([feed for feed in feeds.values() if not feed.ended_at])
    return feeds


def _add_ongoing(feeds: list[Feed]) -> None:
    """Rejected ones too: what began as an artifact may go on as a seizure."""
    by_patient: dict[int, list[Feed]] = {}
    for feed in feeds:
        by_patient.setdefault(feed.patient_id, []).append(feed)
    scored_s = Coalesce("recording__stream__scored_s", "recording__duration_s")
    alarms = Alarm.objects.standing().filter(
        recording__patient__in=by_patient, offset_s__gte=scored_s - ONGOING_S
    )
    rows = alarms.values_list(*_OF_RECORDING, "recording__is_clip", "purpose", *Ongoing._fields)
    for recording_id, patient_id, start, duration_s, is_clip, purpose, *facts in rows:
        alarm = Ongoing(*facts)
        for feed in by_patient[patient_id]:
            if recording_id == feed.recording_id:
                feed.ongoing[purpose] = alarm
            # After a reconnection, an alarm stays with the recording in which it began.
            elif purpose == Purpose.DETECT and purpose not in feed.ongoing:
                home = Recording(recording_id, start=start, duration_s=duration_s, is_clip=is_clip)
                if _reaches(alarm, home, feed):
                    feed.ongoing[purpose] = alarm


def _reaches(alarm: Ongoing, home: Recording, feed: Feed) -> bool:
    row = Alarm(recording=home, onset_s=alarm.onset_s, offset_s=alarm.offset_s)
    recording = Recording(feed.recording_id, start=feed.start, duration_s=feed.duration_s)
    return bool(reaching([row], recording, (feed.scored_s - ONGOING_S, feed.scored_s)))
