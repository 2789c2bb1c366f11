"""The types and bad marks that the admin gives channels, and the tables in which they do so."""

import hashlib
import json
from collections import Counter
from collections.abc import Sequence
from typing import Any

from analysis import io
from seizureweb.recordings import channel_settings
from seizureweb.recordings.importing.answers import Answers
from seizureweb.recordings.importing.plan import Plan
from seizureweb.recordings.models import Patient
from seizureweb.web.formatting import some_of


def applied(eeg: io.Recording, patient: Patient, answers: Answers) -> io.Recording:
    """What holds for the patient, and then each choice. A later one overrides an earlier one."""
    said = [
        *channel_settings.by_channel(patient.channel_settings, eeg.channels),
        *channel_settings.by_channel(answers.patient_channels, eeg.channels),
    ]
    for choice in answers.channel_choices:
        if eeg.parts[0].name in choice.get("files", [eeg.parts[0].name]):
            said += [
                {**setting, "id": channel.id}
                for setting in choice["channels"]
                for channel in eeg.channels
                if setting.get("label") == channel.label or setting.get("id") == channel.id
            ]
    return channel_settings.corrected(eeg, said)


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
