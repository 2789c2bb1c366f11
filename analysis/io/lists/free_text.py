"""Seizures proposed from the marks that people type during a recording."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from analysis.io.lists.wording import Wording, read_wording
from analysis.io.recording import Event
from analysis.spans import Span, merge

# Devices give point marks a nominal length, from one sample to one second.
_POINT_S = 1.0
# The clinical and the electrographic onset (or end) of one seizure lie this close together.
_SAME_EDGE_S = 120.0
# A passing mention this long after an onset is about another seizure.
_SAME_SEIZURE_S = 600.0
_UNUSUALLY_LONG_S = 1800.0


def propose_seizures(events: Sequence[Event], duration_s: float) -> tuple[list[Span], list[str]]:
    """Spans for a person to confirm, and warnings. No seizure is given a guessed length."""
    pairing = _Pairing()
    for event in sorted(events, key=lambda event: event.onset_s):
        pairing.add(event, read_wording(event.text))
    pairing.abandon_open()
    spans, warnings = merge(pairing.spans), pairing.warnings
    for onset_s, offset_s in spans:
        if onset_s < 0 or 0 < duration_s < offset_s:
            warnings.append(f"The seizure at {onset_s:.10g} s reaches outside the recording.")
        if offset_s - onset_s > _UNUSUALLY_LONG_S:
            warnings.append(
                f"The seizure at {onset_s:.10g} s lasts {(offset_s - onset_s) / 60:.0f} minutes. "
                "Check that its two marks belong together."
            )
    return spans, warnings


@dataclass
class _Pairing:
    spans: list[Span] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    open: Event | None = None
    last_end: str = ""

    def add(self, event: Event, wording: Wording) -> None:
        if wording.end:
            self._end(event, wording)
        elif wording.seizure or wording.onset:
            if wording.doubtful:
                self.warnings.append(f"The seizure mark at {event.onset_s:.10g} s voices doubt.")
            self._begin(event, wording)

    def _begin(self, event: Event, wording: Wording) -> None:
        if event.duration_s > _POINT_S and not wording.onset:
            self.spans.append((event.onset_s, event.onset_s + event.duration_s))
            return
        if self.open:
            within_s = _SAME_EDGE_S if wording.onset else _SAME_SEIZURE_S
            repeated = wording.words == read_wording(self.open.text).words
            since_s = event.onset_s - self.open.onset_s
            if since_s == 0 or (not repeated and since_s <= within_s):
                return
            self.abandon_open()
        self.open = event

    def _end(self, event: Event, wording: Wording) -> None:
        since_s = event.onset_s - self.spans[-1][1] if self.spans else float("inf")
        if self.open and event.onset_s > self.open.onset_s:
            self.spans.append((self.open.onset_s, event.onset_s))
            self.open, self.last_end = None, wording.words
        elif since_s <= 0:
            return
        elif since_s <= _SAME_EDGE_S and self.last_end not in ("", wording.words):
            # A bare "end" after a finished seizure may be that of the recording.
            if wording.seizure or " " in wording.words:
                self.spans[-1] = (self.spans[-1][0], event.onset_s)
        elif wording.seizure:
            self.warnings.append(
                f"A seizure's end is marked at {event.onset_s:.10g} s, but not its onset, "
                "so it is not proposed."
            )

    def abandon_open(self) -> None:
        event, self.open = self.open, None
        if event is None:
            return
        if event.duration_s > _POINT_S:
            self.spans.append((event.onset_s, event.onset_s + event.duration_s))
        elif not (self.spans and self.spans[-1][0] <= event.onset_s <= self.spans[-1][1]):
            self.warnings.append(
                f"A seizure is marked at {event.onset_s:.10g} s, but not its end, "
                "so it is not proposed. Add it with its true length."
            )
