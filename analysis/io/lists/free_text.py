"""Seizures proposed from the marks that people type during a recording."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from analysis.io.lists.wording import Wording, denies_a_seizure, read_wording
from analysis.io.recording import Event
from analysis.spans import Span, merge

# Devices give point marks a nominal length, from one sample to one second.
POINT_S = 1.0
# The clinical and the electrographic onset (or end) of one seizure lie this close together.
_SAME_EDGE_S = 120.0
# A passing mention this long after an onset is about another seizure.
_SAME_SEIZURE_S = 600.0
_UNUSUALLY_LONG_S = 1800.0


def propose_seizures(events: Sequence[Event], duration_s: float) -> tuple[list[Span], list[str]]:
    """Spans in seconds for a person to confirm, and warnings. No length is ever guessed.

    Parameters
    ----------
    events
        A recording's free text, with times in seconds from its first sample.
    duration_s
        The recording's length, or 0 if it is unknown.
    """
    pairing = _paired(events)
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


def unsettled_marks(events: Sequence[Event], duration_s: float) -> list[float]:
    """The onsets, in seconds, of seizure marks that gave no whole seizure.

    Parameters
    ----------
    events
        A recording's free text, with times in seconds from its first sample.
    duration_s
        The recording's length, or 0 if it is unknown.
    """
    pairing = _paired(events)
    return sorted(
        onset_s
        for onset_s in set(pairing.unsettled)
        if not 0 < duration_s < onset_s and not any(a <= onset_s <= b for a, b in pairing.spans)
    )


def _paired(events: Sequence[Event]) -> "_Pairing":
    pairing = _Pairing()
    for event in sorted(events, key=lambda event: event.onset_s):
        pairing.add(event, read_wording(event.text))
    pairing.abandon_open()
    return pairing


@dataclass
class _Pairing:
    spans: list[Span] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unsettled: list[float] = field(default_factory=list)
    open: Event | None = None
    last_end: str = ""

    def add(self, event: Event, wording: Wording) -> None:
        if wording.end:
            self._end(event, wording)
        elif wording.seizure or wording.onset:
            if wording.doubtful:
                self.warnings.append(f"The seizure mark at {event.onset_s:.10g} s voices doubt.")
            self._begin(event, wording)
        elif wording.negated and event.duration_s > POINT_S:
            self.warnings.append(
                f"The mark of {event.duration_s:.10g} s at {event.onset_s:.10g} s seems to deny a "
                "seizure, so it is not proposed. Add it if it is one."
            )
            # "Seizure not noticed by nurse" only looks like a denial.
            if not denies_a_seizure(event.text):
                self.unsettled.append(event.onset_s)

    def _begin(self, event: Event, wording: Wording) -> None:
        if event.duration_s > POINT_S and not wording.onset:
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
            self.unsettled.append(event.onset_s)
            self.warnings.append(
                f"A seizure's end is marked at {event.onset_s:.10g} s, but not its onset, "
                "so it is not proposed."
            )

    def abandon_open(self) -> None:
        event, self.open = self.open, None
        if event is None:
            return
        if event.duration_s > POINT_S:
            self.spans.append((event.onset_s, event.onset_s + event.duration_s))
        elif not (self.spans and self.spans[-1][0] <= event.onset_s <= self.spans[-1][1]):
            self.unsettled.append(event.onset_s)
            self.warnings.append(
                f"A seizure is marked at {event.onset_s:.10g} s, but not its end, "
                "so it is not proposed. Add it with its true length."
            )
