"""What the ward page shows of each bed. Whatever stops a seizure from being seen is a fault."""

import re
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, NamedTuple

from django.db.models import OuterRef, QuerySet, Subquery
from django.utils import timezone

from seizureweb.accounts.models import User
from seizureweb.live.intake.receiving import SILENCE
from seizureweb.live.models import Device, Stream
from seizureweb.modeling.models import Purpose, TrainedModel
from seizureweb.recordings import device_clocks
from seizureweb.recordings.access import visible_patients
from seizureweb.ward.feeds import ONGOING_S, Feed, feeds_of
from seizureweb.web.formatting import duration, lasting

SILENT_S = 15
_LATE_S = 60
_NO_DELAY_S = 600  # EEG that comes in real time and is dated this long ago has a wrong clock
_OUTDATED_S = 120
_TREND_S, _TREND_STEP_S = 600, 10


class _Model(NamedTuple):
    id: int
    purpose: str
    personalized: bool


@dataclass(frozen=True)
class Fault:
    code: str
    title: str
    detail: str
    silent_since: datetime | None = None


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
    interrupted_alarm_s: float | None = None  # the same, when signal or scoring stopped during it
    under_warning: bool = False
    refusals: list[str] = field(default_factory=list)
    wrong_clock: str | None = None  # no fault, since every seizure is still seen


def beds_for(user: User, trends: bool = True) -> list[Bed]:
    return beds_of(Device.objects.filter(patient__in=visible_patients(user)), trends)


def beds_of(devices: QuerySet[Device], trends: bool = False) -> list[Bed]:
    """In four queries, however many there are."""
    devices = devices.filter(revoked_at=None).order_by()
    rows = devices.values_list("pk", "name", "patient", "patient__code", "patient__simulated")
    beds = sorted((Bed(*row) for row in rows), key=_in_counting_order)
    if not beds:
        return []
    newest = Stream.objects.filter(device=OuterRef("pk")).order_by("-received_at", "-pk")
    latest = devices.annotate(latest=Subquery(newest.values("pk")[:1])).values("latest")
    feeds = feeds_of(Stream.objects.filter(pk__in=latest), trends)
    model_ids = [int(key) for feed in feeds.values() for key in feed.levels]
    known = TrainedModel.objects.filter(pk__in=model_ids).order_by()
    models = {row[0]: _Model(*row) for row in known.values_list("pk", "purpose", "personalized")}

    now = timezone.now()
    for bed in beds:
        if stream := feeds.get(bed.device):
            bed.recording = stream.recording_id
            ahead_s = device_clocks.error_s(stream.start, stream.seen_start)
            if ahead_s and not stream.ended_at:
                bed.wrong_clock = device_clocks.in_words(ahead_s)
            _add_alarms(bed, stream, now)
            _add_scores(bed, stream, models, trends)
            bed.fault = _signal_fault(stream, now) or _scoring_fault(bed, stream, now)
            if bed.fault and bed.interrupted_alarm_s is not None:
                cut = f"An alarm had lasted {lasting(bed.interrupted_alarm_s)}, and may go on."
                bed.fault = replace(bed.fault, detail=f"{bed.fault.detail} {cut}")
        else:
            bed.fault = Fault("never_started", "No signal", "This device has never sent EEG.")
    return beds


def _in_counting_order(bed: Bed) -> tuple[str, int]:
    """Bed 2 comes before Bed 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), bed.name.casefold()), bed.device


def _add_alarms(bed: Bed, stream: Feed, now: datetime) -> None:
    """They reach as far as scoring has come, which says nothing of now if that was long ago."""
    unseen_s = (silence_s(stream, now) or 0) + (_lag_s(stream, now) or 0)
    if alarm := stream.ongoing.get(Purpose.DETECT):
        if unseen_s:
            bed.interrupted_alarm_s = alarm.offset_s - alarm.onset_s
        else:
            bed.alarm_s, bed.safety_net = alarm.offset_s - alarm.onset_s, alarm.safety_net
    if warning := stream.ongoing.get(Purpose.PREDICT):
        bed.under_warning = warning.offset_s >= stream.scored_s + unseen_s - ONGOING_S


def _add_scores(bed: Bed, stream: Feed, models: dict[int, _Model], trends: bool) -> None:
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
    for score in (bed.detection, bed.prediction):
        if score and trends:
            points = stream.levels[str(score.model)].get("trend", [])
            score.trend.extend(_trend(points, stream.scored_s))


def _score(model: _Model, found: dict[str, Any], until_s: float) -> Score:
    # EEG that comes in scraps too short for a window leaves an old level standing.
    current = all(second > until_s - _OUTDATED_S for second, _ in found.get("trend", [])[-1:])
    level = found.get("level") if current else None
    without = (found.get("missing_channels", []), found.get("unused_channels", []))
    return Score(model.id, model.personalized, level, found["trigger"], [], *without)


def _trend(points: list[list[float]], until_s: float) -> list[float | None]:
    """Each step's peak, and None where nothing was scored."""
    steps = _TREND_S // _TREND_STEP_S
    first = int(until_s // _TREND_STEP_S) - steps + 1
    trend: list[float | None] = [None] * steps
    for second, level in points:
        step = int(second // _TREND_STEP_S) - first
        if 0 <= step < steps and level is not None and level >= (trend[step] or 0):
            trend[step] = level
    return trend


def silence_s(stream: Stream | Feed, now: datetime) -> float | None:
    """How long an open stream has sent nothing, once that is too long."""
    quiet_s = (now - stream.received_at).total_seconds()
    return quiet_s if quiet_s > SILENT_S and not stream.ended_at else None


def _lag_s(stream: Feed, now: datetime) -> float | None:
    """How much of it is unscored, once that is too much."""
    behind_s = stream.duration_s - stream.scored_s
    stalled = not stream.scored_at or (now - stream.scored_at).total_seconds() > SILENT_S
    return behind_s if behind_s > (SILENT_S if stalled else _LATE_S) else None


def _signal_fault(stream: Feed, now: datetime) -> Fault | None:
    if (
        stream.ended_at
        and stream.last_number is None
        and stream.ended_at - stream.received_at >= SILENCE
    ):
        ago = duration((now - stream.received_at).total_seconds())
        why = f"Its device fell silent {ago} ago, and never ended the recording."
        return Fault("ended", "Not recording", why, stream.received_at)
    if stream.ended_at:
        ago = duration(max(1, round((now - stream.ended_at).total_seconds())))
        return Fault("ended", "Not recording", f"The recording ended {ago} ago.")
    if quiet_s := silence_s(stream, now):
        return Fault("silent", "No signal", f"Silent for {duration(quiet_s)}.", stream.received_at)
    if stream.unusable:
        return Fault("unusable", "Signal unusable", stream.unusable)
    return None


def _scoring_fault(bed: Bed, stream: Feed, now: datetime) -> Fault | None:
    if behind_s := _lag_s(stream, now):
        return Fault("lagging", "Scoring is behind", f"The last {duration(behind_s)} are unscored.")
    if stream.scored_at and not bed.detection:
        why = " ".join(bed.refusals) or "No model looks for this patient's seizures."
        return Fault("no_model", "No detector", why)
    if not bed.detection or bed.detection.level is None:
        return Fault("starting", "No score yet", "The detector needs more unbroken EEG.")
    ahead_s = device_clocks.error_s(stream.start, stream.seen_start) or 0
    start = stream.start if -_NO_DELAY_S < ahead_s <= 0 else stream.seen_start
    age_s = (now - (start or now)).total_seconds() - stream.duration_s
    if age_s > _LATE_S:
        why = f"It is {device_clocks.amount(age_s)} old, or the device's clock is wrong."
        return Fault("delayed", "EEG is late", why)
    return None
