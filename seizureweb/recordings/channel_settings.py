"""Types and bad marks that hold for all of a patient's recordings, later ones too."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from analysis import io
from analysis.electrodes import channel_name
from seizureweb.recordings.models import Patient

# By a channel's label: its `type`, whether it is `bad`, or both.
Settings = Mapping[str, Mapping[str, Any]]
PARTS = ("type", "bad")


def _spelling(label: str) -> str:
    """As a contact's, since a type must not decide which channel is meant."""
    return channel_name(label, contact=True)


def labels_of(channels: Sequence[io.Channel]) -> list[str]:
    """Their keys in `Settings`. A label that repeats gets "#2", "#3" and so on."""
    seen: Counter[str] = Counter()
    labels = []
    for channel in channels:
        seen[channel.label] += 1
        labels.append(channel.label + (f" #{n}" if (n := seen[channel.label]) > 1 else ""))
    return labels


def by_channel(settings: Settings, channels: Sequence[io.Channel]) -> list[dict[str, Any]]:
    """As corrections. "EEG C3-Ref" is "C3", unless the file has both a scalp C3 and a contact."""
    if not settings:
        return []
    spelled = {_spelling(label): own for label, own in settings.items()}
    uses = Counter(spellings := [_spelling(channel.label) for channel in channels])
    found = (
        settings.get(label) or (spelled.get(spelling) if uses[spelling] == 1 else None)
        for label, spelling in zip(labels_of(channels), spellings, strict=True)
    )
    return [{"id": channel_id, **own} for channel_id, own in enumerate(found) if own]


def by_setting(settings: Settings) -> dict[str, list[str]]:
    """The labels of each type, and those that are "bad"."""
    groups: dict[str, list[str]] = {}
    for label, own in settings.items():
        for part, value in own.items():
            groups.setdefault(value if part == "type" else part, []).append(label)
    return groups


def corrected(eeg: io.Recording, channels: Sequence[Mapping[str, Any]]) -> io.Recording:
    """Each of `channels` has an `id`, and any of `name`, `unit`, `type` and `bad`."""
    parts = [{c["id"]: c[part] for c in channels if part in c} for part in ("name", "unit", *PARTS)]
    return io.corrected(eeg, *parts) if any(parts) else eeg


def applied(patient: Patient, eeg: io.Recording) -> io.Recording:
    return corrected(eeg, by_channel(patient.channel_settings, eeg.channels))


def remember(patient: Patient, settings: Settings) -> None:
    """In a transaction. A good channel, or an empty type, leaves the matter to each file again."""
    patient.refresh_from_db(fields=["channel_settings"])
    kept, meant = dict(patient.channel_settings), {_spelling(label) for label in settings}
    earlier = {
        _spelling(label): kept.pop(label)
        for label in list(kept)
        if _spelling(label) in meant and label not in settings
    }
    for label, own in settings.items():
        merged = {**kept.get(label, earlier.get(_spelling(label), {})), **own}
        kept[label] = {part: value for part, value in merged.items() if value}
    patient.channel_settings = {label: own for label, own in kept.items() if own}
    patient.save(update_fields=["channel_settings"])
