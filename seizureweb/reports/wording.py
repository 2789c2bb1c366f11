"""The record in sentences: a summary to start from, and the facts that a signature vouches for."""

import hashlib
import json
from collections import Counter
from dataclasses import dataclass
from datetime import datetime

from seizureweb.modeling.models import WAITING_STATES
from seizureweb.recordings.models import EventKind, SeizureState
from seizureweb.review.patient.clinical_events import Listed, spikes_by_region
from seizureweb.review.patient.report import Report
from seizureweb.review.patient.seizures import Described
from seizureweb.web.formatting import counted, elapsed, hours, lasting

# It moves with every second of a live stay, and would keep anyone from signing.
_GROWING = "recorded"


def drafted_summary(report: Report) -> str:
    sentences = [
        "This is a simulated patient." if report.period.patient.simulated else "",
        _eeg(report),
        under_way(report),
        _seizures(report),
        _presses(report.events),
        _spikes(report.events),
        _waiting(report),
    ]
    return " ".join(filter(None, sentences))


def _eeg(report: Report) -> str:
    if not report.total.recorded_hours:
        return "No EEG was recorded."
    recorded = f"EEG was recorded for {hours(report.total.recorded_hours)}"
    if not report.unread_s:
        return f"{recorded}, and all of it was read."
    if not report.total.reviewed_hours:
        return f"{recorded}, and none of it was read from end to end."
    return f"{recorded}, of which {hours(report.unread_s / 3600)} remained unread."


def under_way(report: Report) -> str:
    if not (seizure := report.under_way):
        return ""
    disputed = "disputed " if seizure.state == SeizureState.DISPUTED else ""
    return (
        f"A {disputed}seizure that began {_when(seizure.clock, None)}, and lasted "
        f"{lasting(seizure.duration_s)}, runs into this period and is not counted in it."
    )


def _seizures(report: Report) -> str:
    if not (seizures := report.seizures):
        none = f"No {'other ' if report.under_way else ''}seizure is known"
        if report.unread_s:
            return f"{none}, but the unread EEG may hold some."
        return f"{none}." if report.total.recorded_hours else ""
    lengths_s = [seizure.row.duration_s for seizure in seizures]
    lengths = " to ".join(dict.fromkeys(map(lasting, (min(lengths_s), max(lengths_s)))))
    there = "There was" if len(seizures) == 1 else "There were"
    said = f"{there} {counted(len(seizures), 'seizure')}, of {lengths}."
    groups = Counter(seizure.state for seizure in seizures if seizure.state)
    if any(seizure.kind for seizure in seizures):
        groups = Counter(seizure.kind or "Not classified" for seizure in seizures) + groups
    return said + "".join(f" {name}: {count}." for name, count in groups.items())


def _presses(events: list[Listed]) -> str:
    outcomes = Counter(each.outcome for each in events if each.kind == EventKind.BUTTON)
    times = "once" if outcomes.total() == 1 else f"{outcomes.total()} times"
    each = "; ".join(f"{_uncapitalized(name)}: {count}" for name, count in outcomes.most_common())
    return f"The button was pressed {times} ({each})." if outcomes else ""


def _uncapitalized(words: str) -> str:
    return words[:1].lower() + words[1:]


def _spikes(events: list[Listed]) -> str:
    regions = spikes_by_region(events)
    where = "; ".join(f"{name}: {count}" for name, count in regions)
    return f"Spikes marked: {sum(count for _, count in regions)} ({where})." if regions else ""


def _waiting(report: Report) -> str:
    open_ones = {
        "alarm": report.alarms.by_state["unreviewed"] + report.alarms.by_state["disputed"],
        "expert's finding": report.findings,
        "external alarm": sum(report.alarms.external.get(state, 0) for state in WAITING_STATES),
    }
    named = " and ".join(counted(count, noun) for noun, count in open_ones.items() if count)
    return f"Still to be reviewed: {named}." if named else ""


def facts_of(report: Report) -> dict[str, str]:
    """By a key that outlasts a correction where it can."""
    verdicts = ", ".join(f"{n} {state}" for state, n in report.alarms.by_state.items() if n)
    external = ", ".join(f"{n} {state}" for state, n in report.alarms.external.items())
    return {
        **{seizure_key(seizure): _seizure(seizure) for seizure in report.seizures},
        **{each.key: _event(each) for each in report.events},
        **({"under way": under_way(report)} if report.under_way else {}),
        _GROWING: f"EEG recorded: {hours(report.total.recorded_hours)}.",
        "reviewed": f"EEG read from end to end: {hours(report.total.reviewed_hours)}.",
        "alarms": f"Alarms: {verdicts or 'none'}.",
        **({"external": f"External alarms, not validated by us: {external}."} if external else {}),
        "findings": f"Experts' findings that wait: {report.findings}.",
    }


def seizure_key(seizure: Described) -> str:
    return f"seizure {seizure.row.pk}"


def _when(clock: datetime | None, place: tuple[int, float] | None) -> str:
    if clock:
        again = " (after the clocks went back)" if clock.fold else ""
        return f"on {clock.day} {clock:%b %Y at %H:%M:%S}{again}"
    return f"in Recording {place[0]} at {elapsed(place[1])}" if place else ""


def _seizure(seizure: Described) -> str:
    row = seizure.row
    when = _when(row.clock, (row.recording_id, row.onset_s))
    parts = [f"Seizure {when}, for {lasting(row.duration_s)}", seizure.state, seizure.kind]
    return " ".join(f"{part.removesuffix('.')}." for part in (*parts, *seizure.notes) if part)


def _event(each: Listed) -> str:
    said = ", ".join(filter(None, (each.text, each.region, _uncapitalized(each.outcome))))
    what = f"{each.kind.label} {_when(each.clock, each.place)}"
    return f"{what}: {said.removesuffix('.')}." if said else f"{what}."


def fingerprint(facts: dict[str, str]) -> str:
    steady = sorted(text for key, text in facts.items() if key != _GROWING)
    return hashlib.sha256(json.dumps(steady).encode()).hexdigest()


def summary_fingerprint(seen: str, drafted: str) -> str:
    """An edited summary can repeat any figure of the drafted one, the hours recorded too."""
    return fingerprint({"record": seen, "summary": drafted})


@dataclass(frozen=True)
class Change:
    key: str
    before: str  # empty if it is new
    now: str  # empty if it is gone


def changes(before: dict[str, str], now: dict[str, str]) -> list[Change]:
    """What was removed and then made again, saying the same, is no change."""
    old, new = _without(before, now), _without(now, before)
    return [Change(key, old.get(key, ""), new.get(key, "")) for key in {**new, **old}]


def _without(facts: dict[str, str], others: dict[str, str]) -> dict[str, str]:
    spare, left = Counter(text for key, text in others.items() if facts.get(key) != text), {}
    for key, text in facts.items():
        if others.get(key) != text:
            spare[text] -= 1
            if spare[text] < 0:
                left[key] = text
    return left
