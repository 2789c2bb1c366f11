"""Types and bad marks that hold for all of a patient's recordings, later ones too."""

from collections.abc import Mapping, Sequence
from typing import Any

from analysis import io
from analysis.electrodes import CONTACT_MARK, channel_name, is_scalp, split_contact
from analysis.io.channel_types import CONTACT_TYPES, Labelled, judge_types
from seizureweb.recordings.models import Patient

# By what `keys_of` gives: a channel's `type`, whether it is `bad`, or both.
Settings = Mapping[str, Mapping[str, Any]]
PARTS = ("type", "bad")
_WHOLE_SHAFT = 0.8  # of its contacts


def keys_of(labels: Sequence[str]) -> list[str]:
    """One file's labels. A contact's T3 is marked, since the patient's scalp may have one too."""
    types = judge_types(tuple(map(Labelled, labels)))
    return [
        CONTACT_MARK + channel_name(label, contact=True).removeprefix(CONTACT_MARK)
        if type_ in CONTACT_TYPES and is_scalp(label)
        else label
        for label, type_ in zip(labels, types, strict=True)
    ]


def _spelling(key: str) -> tuple[bool, str]:
    """ "EEG C3-Ref" is "C3". T3 is not T7, since a person may say that it is a contact."""
    return key.startswith(CONTACT_MARK), channel_name(key, contact=True)


def by_channel(settings: Settings, channels: Sequence[io.Channel]) -> list[dict[str, Any]]:
    """As corrections."""
    if not settings:
        return []
    spellings = [_spelling(key) for key in keys_of([channel.label for channel in channels])]
    shafts: dict[str, set[tuple[bool, str]]] = {}
    for key, own in settings.items():
        if own.get("type") in CONTACT_TYPES and is_scalp(key):
            shafts.setdefault(split_contact(key)[0], set()).add(_spelling(key))
    # A scalp study has F3, F4, F7 and F8, which are no part of the shaft F.
    elsewhere = [s for s in shafts.values() if len(s & {*spellings}) < _WHOLE_SHAFT * len(s)]
    spelled = {_spelling(key): own for key, own in settings.items()}
    return [
        {"id": channel_id, **spelled[spelling]}
        for channel_id, spelling in enumerate(spellings)
        if spelling in spelled and not any(spelling in shaft for shaft in elsewhere)
    ]


def by_setting(settings: Settings) -> dict[str, list[str]]:
    """The labels of each type, and those that are "bad"."""
    groups: dict[str, list[str]] = {}
    for label in sorted(settings, key=lambda label: (split_contact(label), label)):
        for part, value in settings[label].items():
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
    kept: dict[tuple[bool, str], tuple[str, dict[str, Any]]] = {}
    for key, own in (*patient.channel_settings.items(), *settings.items()):
        merged = {**kept.get(_spelling(key), (key, {}))[1], **own}
        kept[_spelling(key)] = key, {part: value for part, value in merged.items() if value}
    patient.channel_settings = {key: own for key, own in kept.values() if own}
    patient.save(update_fields=["channel_settings"])
