"""Beds and live alarms as rows, with no EEG behind them."""

import secrets
from datetime import timedelta

from django.utils import timezone

from seizureweb.live.events import ALARM_EXTENDED, ALARM_RAISED
from seizureweb.live.models import Device, Stream
from seizureweb.modeling.models import Alarm, TrainedModel
from seizureweb.recordings.models import Recording


def ago(seconds):
    return timezone.now() - timedelta(seconds=seconds)


def device(patient, name="Bed 1"):
    return Device.objects.create(patient=patient, name=name, digest=secrets.token_hex(32))


def model(patient, purpose="detection", **fields):
    return TrainedModel.objects.create(
        patient=patient, purpose=purpose, description={}, training_annotations=[], **fields
    )


def levels(scorer, **changes):
    found = {"level": 0.2, "trigger": 0.5, "trend": [], "missing_channels": [], "refusal": ""}
    return {str(scorer.pk): found | changes}


def stream(patient, name="Bed 1", **changes):
    """Ten minutes long, up to now, and all of it scored."""
    recording = Recording.objects.create(
        patient=patient,
        name="Family name",
        checksum=secrets.token_hex(32),
        files=[],
        description={"segments": [{"onset_s": 0, "duration_s": 600}]},
        quality={},
        start=ago(600),
        time_zone="UTC",
        duration_s=600,
        recorded_s=600,
    )
    fields = {"received_at": ago(0), "scored_at": ago(0), "scored_s": 600}
    fields |= {"levels": levels(model(patient)), **changes}
    return Stream.objects.create(device=device(patient, name), recording=recording, **fields)


def raise_alarm(source, purpose="detection", onset_s=590, offset_s=600):
    alarm = Alarm.objects.create(
        recording=source.recording,
        model=model(source.recording.patient, purpose),
        purpose=purpose,
        onset_s=onset_s,
        offset_s=offset_s,
        raised_s=offset_s,
        peak=0.9,
    )
    ALARM_RAISED.publish(alarm)
    return alarm


def extend(alarm, duration_s):
    alarm.offset_s = alarm.onset_s + duration_s
    alarm.save()
    ALARM_EXTENDED.publish(alarm)
