"""Marks that lie past the end of their own file, and in another of the stay.

Nicolet splits a long study into files, and writes the marks of all of them into the first.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import timedelta

from analysis import io
from analysis.io import lists
from seizureweb.recordings.importing.plan import Entry, Plan

Texts = list[tuple[io.Event, ...]]  # a recording's marks, for each copy of it


@dataclass(frozen=True)
class Stray:
    origin: Entry
    written: io.Event  # from the first sample of `origin`
    host: Entry
    event: io.Event  # from that of `host`

    @property
    def is_new(self) -> bool:
        return not (self.origin.stored and self.host.stored)


def find_strays(plan: Plan) -> list[Stray]:
    timed = [entry for entry in plan.entries if entry.start and not entry.outline.is_clip]
    return [stray for entry in timed for stray in _strays_of(entry, timed)]


def _strays_of(origin: Entry, timed: list[Entry]) -> list[Stray]:
    beyond = [event for event in origin.outline.events if event.onset_s >= origin.duration_s]
    if not beyond or origin.start is None:
        return []
    seizures = lists.propose_seizures(origin.outline.events, 0.0)[0]
    shifts_s = {e: (e.start - origin.start) / timedelta(seconds=1) for e in timed if e.start}
    strays = []
    for event in beyond:
        # A seizure's end stays with its onset, or neither would make a seizure.
        at_s = next((a for a, b in seizures if a <= event.onset_s <= b), event.onset_s)
        hosts = (e for e, shift_s in shifts_s.items() if 0 <= at_s - shift_s < e.duration_s)
        if at_s >= origin.duration_s and (host := next(hosts, None)):
            moved = replace(event, onset_s=round(event.onset_s - shifts_s[host], 6))
            strays.append(Stray(origin, event, host, moved))
    return strays


def texts_of(plan: Plan) -> dict[Entry, Texts]:
    """The marks that lie in each entry. A skipped copy may have some that the kept one lacks."""
    left: dict[Entry, set[io.Event]] = defaultdict(set)
    came: dict[Entry, list[io.Event]] = defaultdict(list)
    for stray in find_strays(plan):
        left[stray.origin].add(stray.written)
        came[stray.host].append(stray.event)
    texts = {}
    for entry in plan.entries:
        copies = [entry.outline, *(duplicate.eeg for duplicate in entry.duplicates)]
        own = ([e for e in eeg.events if e not in left[entry]] for eeg in copies)
        texts[entry] = list(dict.fromkeys((*events, *came[entry]) for events in own))
    return texts
