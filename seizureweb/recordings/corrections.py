"""An admin corrects how a stored recording is read: its start, and its channels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from rest_framework import serializers

from analysis import io
from analysis.errors import InputError
from analysis.io.starts import without_doubts
from analysis.signal.quality import ChannelQuality, Quality, measure_quality
from seizureweb.accounts.models import User
from seizureweb.db.transactions import for_patients
from seizureweb.recordings import channel_settings
from seizureweb.recordings.clock import to_utc
from seizureweb.recordings.clock_times import follow_clock
from seizureweb.recordings.description import describe
from seizureweb.recordings.events import RECORDING_CORRECTED, START_CORRECTED
from seizureweb.recordings.models import Patient, Recording, validate_time_zone
from seizureweb.recordings.stay_changes import conclude_change
from seizureweb.web.api import WallClock

TIME_ZONE = "Time zone"
_UNCHANGED: Any = object()
_CORRECTED = ("start", "time_zone", "description", "quality", "revision")


class _Strict(serializers.Serializer[Any]):
    def to_internal_value(self, data: Any) -> Any:
        """A key that is misspelled, or cannot be corrected, must not pass for a correction."""
        if isinstance(data, Mapping) and (unknown := sorted(set(data) - set(self.fields))):
            refusal = f"This cannot be corrected. The keys are {', '.join(self.fields)}."
            raise serializers.ValidationError({key: [refusal] for key in unknown})
        return super().to_internal_value(data)


class ChannelCorrection(_Strict):
    id = serializers.IntegerField(min_value=0)
    name = serializers.CharField(max_length=80, required=False)
    unit = serializers.ChoiceField(io.UNITS, required=False)
    type = serializers.ChoiceField(
        io.CHANNEL_TYPES, required=False, allow_blank=True, help_text="Blank goes by the names."
    )
    bad = serializers.BooleanField(required=False, help_text="No model or montage uses a bad one.")


class CorrectionRequest(_Strict):
    start = WallClock(required=False, allow_null=True, help_text="Null makes it unknown.")
    time_zone = serializers.CharField(required=False, validators=[validate_time_zone])
    channels = ChannelCorrection(many=True, required=False)
    for_patient = serializers.BooleanField(
        required=False,
        help_text="Give these types and bad marks to all the patient's recordings, later ones too.",
    )


def correct(
    recording: Recording,
    author: User,
    start: datetime | None = _UNCHANGED,
    time_zone: str | None = None,
    channels: Sequence[dict[str, Any]] = (),
    for_patient: bool = False,
) -> bool:
    """Say whether anything changed. Only annotations that were listed by the clock move."""
    if recording.growing and (start is None or any(c.keys() & {"name", "unit"} for c in channels)):
        raise InputError(
            "This recording is still arriving. Until its stream has ended, it needs a start, and "
            "its channels' names and units cannot be corrected."
        )
    patient, own = recording.patient, _draft(recording, channels, start, time_zone)
    keys = channel_settings.keys_of([channel.label for channel in recording.eeg.channels])
    settings = {
        keys[channel["id"]]: parts
        for channel in channels
        if for_patient
        and (parts := {p: channel[p] for p in channel_settings.PARTS if p in channel})
    }
    others = _drafts_for(patient, settings, but=recording)
    with for_patients(patient.pk):
        before = patient.channel_settings
        if settings:
            channel_settings.remember(patient, settings)
        return _commit([own, *others], author) or patient.channel_settings != before


def correct_all(patient: Patient, author: User | None, settings: channel_settings.Settings) -> None:
    """Give types and bad marks to the recordings that a patient has, and to all later ones."""
    drafts = _drafts_for(patient, settings)
    with for_patients(patient.pk):
        channel_settings.remember(patient, settings)
        _commit(drafts, author)


def follow_device(recording: Recording, clock: dict[str, str], start: datetime | None) -> None:
    """Its device's `clock` was set from `before` to `after`. Inside the patient's transaction."""
    changes = [{"what": "The device's clock was set", **clock}]
    if start:
        before, recording.start = str(recording.file_start), start
        recording.save(update_fields=["start"])
        recording = Recording.objects.get(pk=recording.pk)  # with the chunk that showed it
        moved = {"what": "Start", "before": before, "after": str(recording.file_start)}
        changes += [moved, *follow_clock(recording)]
    recording.corrections.create(author=None, changes=changes)
    if start:
        RECORDING_CORRECTED.publish(recording)
        conclude_change(recording.patient)


@dataclass(frozen=True)
class _Draft:
    """A corrected row, made outside the transaction since measuring quality takes time."""

    recording: Recording
    channels: Sequence[dict[str, Any]]
    facts: dict[str, str]  # these three as they were before
    revision: int
    start: datetime | None


def _drafts_for(
    patient: Patient, settings: channel_settings.Settings, but: Recording | None = None
) -> list[_Draft]:
    drafts = []
    for recording in patient.recordings.all() if settings else ():
        if recording != but and (
            own := channel_settings.by_channel(settings, recording.eeg.channels)
        ):
            try:
                drafts.append(_draft(recording, own))
            except InputError as error:
                raise InputError(f"{recording.name}: {error}") from None
    return drafts


def _draft(
    recording: Recording,
    channels: Sequence[dict[str, Any]],
    start: datetime | None = _UNCHANGED,
    time_zone: str | None = None,
) -> _Draft:
    draft = _Draft(recording, channels, _facts(recording), recording.revision, recording.start)
    start = recording.file_start if start is _UNCHANGED else start
    time_zone = time_zone or recording.time_zone
    if (start, time_zone) != (recording.file_start, recording.time_zone):
        recording.start, recording.time_zone = start and to_utc(start, time_zone), time_zone
    eeg = _with_channels(recording.eeg, channels)
    if _as_read(eeg) != _as_read(recording.eeg):
        recording.quality, recording.revision = _quality(recording, eeg), draft.revision + 1
    if start and str(start) != draft.facts["Start"]:
        eeg = replace(eeg, warnings=without_doubts(eeg.warnings))
    recording.description = describe(eeg, recording.description["samples"]["file"])
    recording.eeg = eeg
    return draft


def _commit(drafts: Sequence[_Draft], author: User | None) -> bool:
    corrected = [draft.recording for draft in drafts if _save(draft, author)]
    if corrected:
        conclude_change(corrected[0].patient)
    return bool(corrected)


def _save(draft: _Draft, author: User | None) -> bool:
    now = Recording.objects.get(pk=draft.recording.pk)
    if (_facts(now), now.revision, now.start) != (draft.facts, draft.revision, draft.start):
        raise InputError("Someone else has just corrected this recording. Look again.")
    # A live one has grown since, as a rule.
    if (recording := draft.recording).growing:
        now.start, now.time_zone = recording.start, recording.time_zone
        recording = _draft(now, draft.channels).recording
    if (now.recorded_s, now.checksum) != (recording.recorded_s, recording.checksum):
        raise InputError("More of this recording has just arrived. Look again.")
    changes = [
        {"what": what, "before": draft.facts[what], "after": after}
        for what, after in _facts(recording).items()
        if after != draft.facts[what]
    ]
    if changes:
        recording.save(update_fields=_CORRECTED)
    if changes := changes + follow_clock(recording):
        recording.corrections.create(author=author, changes=changes)
        RECORDING_CORRECTED.publish(recording)
    if recording.start != draft.start:
        START_CORRECTED.publish(recording)
    return bool(changes)


def _with_channels(eeg: io.Recording, channels: Sequence[dict[str, Any]]) -> io.Recording:
    if unknown := [channel["id"] for channel in channels if channel["id"] >= len(eeg.channels)]:
        raise InputError(f"This recording has no channel {unknown[0]}.")
    eeg = channel_settings.corrected(eeg, channels)
    if not eeg.eeg_channels:
        raise InputError("That would leave the recording with no EEG channel.")
    return eeg


def _as_read(eeg: io.Recording) -> list[io.Channel]:
    return [replace(channel, stated_type="") for channel in eeg.channels]


def _quality(recording: Recording, eeg: io.Recording) -> dict[str, Any]:
    """No signal is read for a channel that only goes, which may be in hundreds of files."""
    if recording.growing:
        return dict(recording.quality)
    before, stored = recording.eeg.channels, recording.quality
    rows = {row["id"]: row for row in stored["channels"]}
    if all(
        c.id in rows and (c.label, c.unit) == (before[c.id].label, before[c.id].unit)
        for c in eeg.eeg_channels
    ):
        kept = tuple(ChannelQuality(**rows[channel.id]) for channel in eeg.eeg_channels)
        return Quality(stored["measured_share"], kept).to_json()
    return measure_quality(eeg).to_json()


def status_of(channel: io.Channel) -> str:
    return "bad" if channel.bad else "good"


def _facts(recording: Recording) -> dict[str, str]:
    facts = {"Start": str(recording.file_start or "unknown"), TIME_ZONE: recording.time_zone}
    for channel in recording.eeg.channels:
        facts[f"Name of channel {channel.id + 1}"] = channel.label
        facts[f"Unit of channel {channel.id + 1}"] = channel.unit
        facts[f"Type of channel {channel.id + 1}"] = channel.type
        facts[f"Status of channel {channel.id + 1}"] = status_of(channel)
    return facts
