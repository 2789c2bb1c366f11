"""Electrodes cannot record two things at once, so a start that says so is a placeholder."""

from collections import defaultdict
from dataclasses import replace
from datetime import datetime
from itertools import combinations, islice

from analysis import io
from analysis.io.starts import UNKNOWN_START, without_doubts
from analysis.io.strings import some_of
from analysis.signal.likeness import begin_alike
from seizureweb.recordings.importing.plan import Entry, Plan

_MAX_PAIRS = 200  # a corpus can give hundreds of files one start


def forget_placeholders(plan: Plan) -> None:
    """New recordings lose such a start. A stored one keeps its own, on which work may rest."""
    groups: dict[datetime, list[Entry]] = defaultdict(list)
    for entry in [*plan.new, *(entry for entry in plan.entries if entry.stored)]:
        if entry.start:
            groups[entry.start].append(entry)
    said = {warning for entry in plan.entries if entry.stored for warning in entry.outline.warnings}
    for group in groups.values():
        if group[0].stored or (written := group[0].eeg.start) is None:
            continue
        warning = (
            f"The file's start, {written:%Y-%m-%d %H:%M:%S}, is not used, "
            "since different EEG from the same electrodes has that very start."
        )
        pairs = (pair for pair in islice(combinations(group, 2), _MAX_PAIRS) if not pair[0].stored)
        if warning not in said and not any(_contradict(*pair) for pair in pairs):
            continue
        for entry in group:
            if entry.stored is None:
                kept = without_doubts(entry.eeg.warnings)
                entry.outline = replace(
                    entry.eeg, start=None, warnings=(*kept, warning, UNKNOWN_START)
                )
                entry.start = None
        if stored := [entry.name for entry in group if entry.stored]:
            plan.warnings.append(
                f"{some_of(stored)}: It is stored with the start that different EEG here has too. "
                "If that is a placeholder, clear or correct it on its Details page."
            )


def _contradict(one: Entry, other: Entry) -> bool:
    """Not so for other electrodes, nor for a cut or filtered copy, which must share its fold."""
    ours, theirs = _by_name(one.eeg), _by_name(other.eeg)
    shared = [(ours[name], theirs[name]) for name in ours if name in theirs]
    if 2 * len(shared) <= min(len(ours), len(theirs)):
        return False
    if one.fingerprint and one.fingerprint == other.fingerprint:
        return False
    return not begin_alike(one.eeg, other.eeg, shared)


def _by_name(eeg: io.Recording) -> dict[str, io.Channel]:
    return {channel.name: channel for channel in eeg.eeg_channels}
