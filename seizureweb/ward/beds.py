"""What the ward page shows of each bed. Whatever stops a seizure from being seen is a fault."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from django.db.models import OuterRef, Subquery
from django.db.models.functions import Coalesce
from django.utils import timezone

from seizureweb.accounts.models import User
from seizureweb.live.models import Device, Stream
from seizureweb.modeling.models import Alarm, Purpose, TrainedModel
from seizureweb.modeling.scoring.crossing import reaching
from seizureweb.recordings.access import visible_patients
from seizureweb.web.formatting import duration

SILENT_S = 15
_LATE_S = 60
_OUTDATED_S = 120
_ONGOING_S = 10  # an alarm's end trails the scoring by up to a window
_TREND_S, _TREND_STEP_S = 600, 10


@dataclass(frozen=True)
class Fault:
    code: str
    title: str
    detail: str


@dataclass(frozen=True)
class Score:
    model: int
    personalized: bool
    level: float | None
    trigger: float
    trend: list[float | None]
    missing_channels: list[str]
    unused_channels: list[str]


@dataclass
class Bed:
    device: int
    name: str
    patient: int
    code: str
    simulated: bool
    recording: int | None = None
    fault: Fault | None = None
    detection: Score | None = None
    prediction: Score | None = None
    alarm_s: float | None = None  # how long the alarm that is going on has lasted
    safety_net: bool = False  # only the general detector raises that alarm
    under_warning: bool = False
    refusals: list[str] = field(default_factory=list)


def beds_for(user: User) -> list[Bed]:
    """In four queries, however many there are."""
    newest = Stream.objects.filter(device=OuterRef("pk")).order_by("-received_at", "-pk")
    devices = list(
        Device.objects.filter(revoked_at=None, patient__in=visible_patients(user))
        .select_related("patient")
        .annotate(latest=Subquery(newest.values("pk")[:1]))
    )
    rows = Stream.objects.filter(pk__in=[device.latest for device in devices])
    bulky = ("progress", "channels", "recording__description", "recording__quality")
    rows = rows.select_related("recording").defer(*bulky)
    streams = {stream.device_id: stream for stream in rows}
    model_ids = [int(key) for stream in streams.values() for key in stream.levels]
    models = TrainedModel.objects.only("purpose", "personalized").in_bulk(model_ids)
    ongoing = _ongoing([stream for stream in streams.values() if not stream.ended_at])

    beds, now = [], timezone.now()
    for device in sorted(devices, key=lambda device: _in_counting_order(device.name)):
        patient = device.patient
        bed = Bed(device.pk, device.name, patient.pk, patient.code, patient.simulated)
        if stream := streams.get(device.pk):
            bed.recording = stream.recording_id
            if not stream.ended_at:
                if alarm := ongoing.get((bed.recording, Purpose.DETECT)):
                    bed.alarm_s, bed.safety_net = alarm.duration_s, alarm.safety_net
                bed.under_warning = (bed.recording, Purpose.PREDICT) in ongoing
            _add_scores(bed, stream, models)
            bed.fault = _signal_fault(stream, now) or _scoring_fault(bed, stream, now)
        else:
            bed.fault = Fault("never_started", "No signal", "This device has never sent EEG.")
        beds.append(bed)
    return beds


def _in_counting_order(name: str) -> str:
    """Bed 2 comes before Bed 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.casefold())


def _ongoing(streams: list[Stream]) -> dict[tuple[int, str], Alarm]:
    """Rejected ones too: what began as an artifact may go on as a seizure."""
    # After a reconnection, an alarm stays with the recording in which it began.
    scored_s = Coalesce("recording__stream__scored_s", "recording__duration_s")
    rows = Alarm.objects.standing().filter(
        recording__patient__in={stream.recording.patient_id for stream in streams},
        offset_s__gte=scored_s - _ONGOING_S,
    )
    by_patient: dict[int, list[Alarm]] = {}
    bulky = ("recording__description", "recording__quality")
    for alarm in rows.select_related("recording").defer(*bulky):
        by_patient.setdefault(alarm.recording.patient_id, []).append(alarm)
    ongoing: dict[tuple[int, str], Alarm] = {}
    for stream in streams:
        recording, alarms = stream.recording, by_patient.get(stream.recording.patient_id, [])
        detections = (alarm for alarm in alarms if alarm.purpose == Purpose.DETECT)
        earlier = reaching(detections, recording, (stream.scored_s - _ONGOING_S, stream.scored_s))
        own = (alarm for alarm in alarms if alarm.recording_id == recording.pk)
        ongoing |= {(recording.pk, alarm.purpose): alarm for alarm in (*earlier, *own)}
    return ongoing


def _add_scores(bed: Bed, stream: Stream, models: dict[int, TrainedModel]) -> None:
    scores: dict[str, list[Score]] = {Purpose.DETECT: [], Purpose.PREDICT: []}
    for key, found in stream.levels.items():
        if found.get("refusal"):
            bed.refusals.append(found["refusal"])
        elif model := models.get(int(key)):
            scores[model.purpose].append(_score(model, found, stream.scored_s))

    def precedence(score: Score) -> tuple[bool, bool, int]:
        """Beside the safety net's alarm, the personal detector's low score would reassure."""
        return (score.level is not None, score.personalized != bed.safety_net, -score.model)

    bed.detection = max(scores[Purpose.DETECT], key=precedence, default=None)
    bed.prediction = max(scores[Purpose.PREDICT], key=precedence, default=None)


def _score(model: TrainedModel, found: dict[str, Any], until_s: float) -> Score:
    """The trend keeps each step's peak, and None where nothing was scored."""
    steps = _TREND_S // _TREND_STEP_S
    first = int(until_s // _TREND_STEP_S) - steps + 1
    trend: list[float | None] = [None] * steps
    for second, level in found.get("trend", []):
        step = int(second // _TREND_STEP_S) - first
        if 0 <= step < steps and level is not None and level >= (trend[step] or 0):
            trend[step] = level
    # EEG that comes in scraps too short for a window leaves an old level standing.
    current = all(second > until_s - _OUTDATED_S for second, _ in found.get("trend", [])[-1:])
    level = found.get("level") if current else None
    without = (found.get("missing_channels", []), found.get("unused_channels", []))
    return Score(model.pk, model.personalized, level, found["trigger"], trend, *without)


def silence_s(stream: Stream, now: datetime) -> float | None:
    """How long an open stream has sent nothing, once that is too long."""
    quiet_s = (now - stream.received_at).total_seconds()
    return quiet_s if quiet_s > SILENT_S and not stream.ended_at else None


def _signal_fault(stream: Stream, now: datetime) -> Fault | None:
    if stream.ended_at:
        ago = duration(max(1, round((now - stream.ended_at).total_seconds())))
        return Fault("ended", "Not recording", f"The recording ended {ago} ago.")
    if quiet_s := silence_s(stream, now):
        return Fault("silent", "No signal", f"Silent for {duration(quiet_s)}.")
    if stream.unusable:
        return Fault("unusable", "Signal unusable", stream.unusable)
    return None


def _scoring_fault(bed: Bed, stream: Stream, now: datetime) -> Fault | None:
    recording = stream.recording
    behind_s = recording.duration_s - stream.scored_s
    stalled = not stream.scored_at or (now - stream.scored_at).total_seconds() > SILENT_S
    if behind_s > (SILENT_S if stalled else _LATE_S):
        return Fault("lagging", "Scoring is behind", f"The last {duration(behind_s)} are unscored.")
    if stream.scored_at and not bed.detection:
        why = " ".join(bed.refusals) or "No model looks for this patient's seizures."
        return Fault("no_model", "No detector", why)
    if not bed.detection or bed.detection.level is None:
        return Fault("starting", "No score yet", "The detector needs more unbroken EEG.")
    age_s = (now - (recording.start or now)).total_seconds() - recording.duration_s
    if age_s > _LATE_S:
        why = f"It is {duration(age_s)} old, or the device's clock is wrong."
        return Fault("delayed", "EEG is late", why)
    return None
