"""The types and bad marks that the admin gives channels, and the tables in which they do so."""

import hashlib
import json
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from analysis import io
from analysis.io.strings import some_of
from seizureweb.recordings import channel_settings
from seizureweb.recordings.importing.answers import Answers
from seizureweb.recordings.importing.plan import Plan
from seizureweb.recordings.models import Patient, Upload


def applied(
    recordings: Sequence[io.Recording], patient: Patient, answers: Answers
) -> list[io.Recording]:
    """What holds for the patient, and then each choice. A later one overrides an earlier one."""
    layouts = {eeg.parts[0].name: [c.label for c in eeg.channels] for eeg in recordings}
    standing = (patient.channel_settings, _for_patient(answers, layouts))
    return [
        channel_settings.corrected(
            eeg,
            [
                *(
                    own
                    for said in standing
                    for own in channel_settings.by_channel(said, eeg.channels)
                ),
                *_chosen(answers, eeg.parts[0].name, layouts[eeg.parts[0].name]),
            ],
        )
        for eeg in recordings
    ]


def for_patient(upload: Upload) -> channel_settings.Settings:
    """Those of its choices that are to hold for all of the patient's recordings."""
    layouts = {
        name: [channel["label"] for channel in table["channels"]]
        for table in (upload.preview or {}).get("channel_tables", [])
        for name in table["files"]
    }
    return _for_patient(Answers.from_json(upload.answers), layouts)


def _for_patient(answers: Answers, layouts: Mapping[str, list[str]]) -> channel_settings.Settings:
    found: dict[str, dict[str, Any]] = {}
    for name, labels in layouts.items() if answers.for_patient else ():
        keys = channel_settings.keys_of(labels)
        for own in _chosen(answers, name, labels):
            found.setdefault(keys[own.pop("id")], {}).update(own)
    return found


def _chosen(answers: Answers, file_name: str, labels: Sequence[str]) -> list[dict[str, Any]]:
    return [
        {"id": position, **{p: setting[p] for p in channel_settings.PARTS if p in setting}}
        for choice in answers.channel_choices
        if file_name in choice.get("files", [file_name])
        for setting in choice["channels"]
        for position, label in enumerate(labels)
        if setting.get("label") == label or setting.get("id") == position
    ]


def point_out_unused(plan: Plan, recordings: Sequence[io.Recording], answers: Answers) -> None:
    unused = []
    for choice in answers.channel_choices:
        named = set(choice.get("files", []))
        channels = {
            (channel.id, channel.label)
            for eeg in recordings
            if not named or eeg.parts[0].name in named
            for channel in eeg.channels
        }
        ids, labels = {id_ for id_, _ in channels}, {label for _, label in channels}
        unused += [
            setting.get("label") or f"channel {setting['id'] + 1}"
            for setting in choice["channels"]
            if setting.get("id") not in ids and setting.get("label") not in labels
        ]
    if unused and not plan.questions:
        plan.warnings.append(
            "Not applied, since no file that was read has such a channel: what you chose for "
            f"{some_of(list(dict.fromkeys(unused)))}."
        )


def tables(plan: Plan) -> list[dict[str, Any]]:
    """One for all new files whose channels are alike, also those in which none counts as EEG."""
    found: dict[str, dict[str, Any]] = {}
    for eeg in [*(entry.eeg for entry in plan.new), *plan.without_eeg]:
        channels = [
            {"id": c.id, "label": c.label, "type": c.type, "bad": c.bad, "left_out": c.left_out}
            for c in eeg.channels
        ]
        key = hashlib.sha256(json.dumps(channels).encode()).hexdigest()[:10]
        table = {"key": key, "summary": summary(eeg), "files": [], "channels": channels}
        found.setdefault(key, table)["files"].append(eeg.parts[0].name)
    return list(found.values())


def summary(eeg: io.Recording) -> str:
    """Such as "48 depth, 1 ECG; 2 bad"."""
    types = Counter(channel.type for channel in eeg.channels)
    text = ", ".join(f"{count} {name}" for name, count in types.most_common())
    bad = sum(channel.bad for channel in eeg.channels)
    return f"{text}; {bad} bad" if bad else text
