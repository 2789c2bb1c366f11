"""A plan as JSON, for the admin to check before anything is stored."""

import json
from collections import Counter
from dataclasses import asdict
from typing import Any

from analysis import spans
from analysis.io.lists import ListedEvent
from analysis.spans import Span
from seizureweb.recordings.importing import channel_choices
from seizureweb.recordings.importing.plan import Entry, Plan
from seizureweb.recordings.models import Kind
from seizureweb.recordings.seizures.classifying import in_words
from seizureweb.web.formatting import counted


def preview(plan: Plan) -> dict[str, Any]:
    clips = [
        entry
        for entry in plan.new
        if entry.eeg.is_clip and not entry.eeg.clip_class and (entry.clip_class or not entry.listed)
    ]
    classes = {entry.folder: entry.clip_class for entry in clips}
    return {
        "recordings": [_recording(entry) | _annotations(entry) for entry in plan.new],
        "relisted": [_annotations(entry) | {"kept": entry.kept} for entry in plan.relisted],
        "changes_nothing": plan.changes_nothing,
        "refusals": plan.refusals,
        "questions": {
            hint: {"reason": reason, "files": len(files)}
            for hint, (reason, files) in plan.questions.items()
        },
        "clip_folders": [
            {"folder": folder, "clips": count, "class": classes[folder]}
            for folder, count in Counter(entry.folder for entry in clips).items()
        ],
        "proposed_seizures": sum(len(entry.proposed) for entry in plan.entries),
        "lists": [asdict(found) for found in plan.lists],
        "skipped": plan.skipped,
        "why_skipped": plan.why_skipped,
        "subjects": [{"name": name, "recordings": count} for name, count in plan.subjects.items()],
        "channel_tables": channel_choices.tables(plan),
        "warnings": plan.warnings,
    }


def differs(shown: dict[str, Any], plan: Plan) -> bool:
    """Whether storing `plan` would do something other than a stored preview showed."""
    now = json.loads(json.dumps(preview(plan)))
    # One from an earlier release lacks some keys, and is held to those that it has.
    for key in ("recordings", "relisted"):
        if len(now[key]) != len(shown[key]) or any(
            row.get(fact) != before[fact]
            for row, before in zip(now[key], shown[key], strict=True)
            for fact in before
        ):
            return True
    compared = ("refusals", "questions", "channel_tables")
    return any(now[key] != shown[key] for key in compared if key in shown)


def summary(plan: Plan) -> str:
    seizures = sum(len(entry.seizures) for entry in plan.entries)
    return f"{counted(len(plan.new), 'recording')} and {counted(seizures, 'seizure')}"


def _recording(entry: Entry) -> dict[str, Any]:
    eeg = entry.eeg
    return {
        "format": eeg.format,
        "start": eeg.start and eeg.start.isoformat(sep=" ", timespec="seconds"),
        "recorded_s": spans.total_s(eeg.spans),
        "gaps": len(eeg.segments) - 1,
        "channels": [channel.label for channel in eeg.eeg_channels],
        "channel_summary": channel_choices.summary(eeg),
        "rates_hz": sorted({channel.rate_hz for channel in eeg.eeg_channels}),
        "units": sorted({channel.unit or "no unit" for channel in eeg.eeg_channels}),
        "warnings": list(eeg.warnings),
        "quality_warnings": entry.quality["warnings"],
    }


def _span(seizure: ListedEvent) -> Span:
    return (seizure.onset_s, round(seizure.offset_s, 6))


def _described(seizure: ListedEvent) -> dict[str, Any]:
    return {
        "span": _span(seizure),
        "state": seizure.state,
        "kind": in_words(seizure.classification),
        "note": seizure.classification.note,
    }


def _annotations(entry: Entry) -> dict[str, Any]:
    return {
        "name": entry.name,
        "class": entry.clip_class,
        "reviewed_s": spans.total_s(entry.spans_of(Kind.REVIEWED)),
        "seizures": [_span(seizure) for seizure in entry.seizures],
        "described": [_described(seizure) for seizure in entry.seizures],
        "listed_marks": [asdict(mark) for mark in entry.listed_marks],
        "continued": entry.continued,
        "superseded": entry.superseded,
        "proposed": entry.proposed if entry.listed is None else [],
    }
