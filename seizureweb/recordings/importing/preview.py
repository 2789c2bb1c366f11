"""A plan as JSON, for the admin to check before anything is stored."""

from typing import Any

from analysis import spans
from analysis.spans import Span
from seizureweb.formatting import counted
from seizureweb.recordings.importing.plan import NewRecording, Plan
from seizureweb.recordings.models import Kind


def preview(plan: Plan) -> dict[str, Any]:
    return {
        "recordings": [_recording(new) for new in plan.recordings],
        "relisted": [
            {"name": old.name, "seizures": _seizures(listed)}
            for old, listed in plan.relisted.items()
        ],
        "refusals": plan.refusals,
        "warnings": plan.warnings,
    }


def summary(plan: Plan) -> str:
    lists = [*(new.listed for new in plan.recordings), *plan.relisted.values()]
    seizures = sum(len(_seizures(listed)) for listed in lists)
    return f"{counted(len(plan.recordings), 'recording')} and {counted(seizures, 'seizure')}"


def _recording(new: NewRecording) -> dict[str, Any]:
    eeg = new.eeg
    return {
        "name": new.file.name,
        "start": eeg.start and eeg.start.isoformat(sep=" ", timespec="seconds"),
        "recorded_s": spans.total_s(eeg.spans),
        "gaps": len(eeg.segments) - 1,
        "channels": [channel.label for channel in eeg.eeg_channels],
        "rates_hz": sorted({channel.rate_hz for channel in eeg.eeg_channels}),
        "reviewed": any(kind == Kind.REVIEWED for kind, _ in new.listed),
        "seizures": _seizures(new.listed),
        "warnings": list(eeg.warnings),
    }


def _seizures(listed: list[tuple[Kind, Span]]) -> list[Span]:
    return spans.merge(span for kind, span in listed if kind == Kind.SEIZURE)
