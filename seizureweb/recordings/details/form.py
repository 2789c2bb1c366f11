"""The form on a recording's Details page, as a request for a correction."""

from typing import Any

from django.http import QueryDict

from analysis import io
from analysis.errors import InputError
from seizureweb.recordings import channel_settings
from seizureweb.recordings.corrections import ChannelCorrection, CorrectionRequest, status_of
from seizureweb.recordings.models import Recording
from seizureweb.web.editing import as_shown, shown_in

_PARTS = ("name", "unit", "type", "status")
_TITLES = {"start": "the start", "time_zone": "the time zone"}


class DetailsForm:
    """It changes only what its user changed, so that a correction made meanwhile stands.

    Shown again after a refusal, it has those changes over what is stored by then.
    """

    def __init__(self, recording: Recording, sent: QueryDict | None = None) -> None:
        self._recording, self._sent = recording, sent or QueryDict()
        self._stored = _values_of(recording)
        self._changed: dict[str, str] = {}
        self.for_patient = "for_patient" in self._sent
        self.errors: dict[str, str] = {}
        self.refusal = ""

    @property
    def shown(self) -> str:
        return as_shown(self._stored)

    @property
    def values(self) -> dict[str, str]:
        return self._stored | self._changed

    def row(self, channel: io.Channel) -> dict[str, str]:
        keys = {part: f"{part}-{channel.id}" for part in _PARTS}
        errors = (self.errors[key] for key in keys.values() if key in self.errors)
        typed = {part: self._changed.get(key, self._stored[key]) for part, key in keys.items()}
        return typed | {"error": " ".join(errors)}

    def correction(self) -> dict[str, Any]:
        """The arguments of `correct`."""
        self._take_changes()
        given: dict[str, Any] = {n: self._changed[n] for n in _TITLES if n in self._changed}
        if given.get("start") == "":
            given["start"] = None
        asked = self._checked(CorrectionRequest(data=given), "{}")
        channels = [
            self._checked(ChannelCorrection(data=own), f"{{}}-{own['id']}")
            for own in self._channels()
            if len(own) > 1
        ]
        if self.errors:
            raise InputError(f"Nothing was saved. Check {', and '.join(map(_title, self.errors))}.")
        return asked | {"channels": channels, "for_patient": self.for_patient}

    def _take_changes(self) -> None:
        now = self._stored
        sent = {name: str(self._sent[name]) for name in now if name in self._sent}
        if sent.get("start", "").count(":") == 1:  # browsers leave out zero seconds
            sent["start"] += ":00"
        # Nor do they send a box that is not ticked.
        sent = {n.replace("type-", "status-"): "good" for n in sent if "type-" in n} | sent
        self._changed = {name: value for name, value in sent.items() if value != now[name]}
        shown = shown_in(self._sent, now)
        self._changed = {n: value for n, value in self._changed.items() if value != shown[n]}
        if conflicts := [name for name in self._changed if shown[name] != now[name]]:
            theirs = (f"{_title(n)} from “{shown[n]}” to “{now[n]}”" for n in conflicts)
            raise InputError(
                f"Nothing was saved. Someone else has meanwhile corrected {', and '.join(theirs)}. "
                "Save again to overrule them."
            )

    def _channels(self) -> list[dict[str, Any]]:
        channels, rows = self._recording.eeg.channels, []
        standing = channel_settings.by_channel(self._recording.patient.channel_settings, channels)
        remembered = {own["id"]: own for own in standing}
        for channel in channels:
            own: dict[str, Any] = {"id": channel.id}
            # What was set here before spreads too, and so does a setting that was undone here.
            if self.for_patient:
                before = {"type": channel.stated_type, "bad": channel.bad}
                own |= {p: v for p, v in before.items() if v or p in remembered.get(channel.id, ())}
            if "by_names" in self._sent:
                own["type"] = ""
            own |= {
                part: self._changed[key]
                for part in _PARTS
                if (key := f"{part}-{channel.id}") in self._changed
            }
            if "status" in own:
                own["bad"] = own.pop("status") == "bad"
            rows.append(own)
        return rows

    def _checked(self, fields: CorrectionRequest | ChannelCorrection, key: str) -> dict[str, Any]:
        if not fields.is_valid():
            self.errors |= {key.format(name): " ".join(why) for name, why in fields.errors.items()}
        return dict(fields.validated_data)


def _values_of(recording: Recording) -> dict[str, str]:
    """By the names of the form's fields. It gives the start in whole seconds."""
    start = recording.file_start
    values = {
        "start": start.isoformat(timespec="seconds") if start else "",
        "time_zone": recording.time_zone,
    }
    for channel in recording.eeg.channels:
        own = (channel.label, channel.unit, channel.type, status_of(channel))
        values |= {f"{part}-{channel.id}": v for part, v in zip(_PARTS, own, strict=True)}
    return values


def _title(name: str) -> str:
    part, _, channel_id = name.partition("-")
    return f"the {part} of channel {int(channel_id) + 1}" if channel_id else _TITLES[name]
