"""The edges that a confirmation gives a seizure, and which of them a person chose."""

from dataclasses import dataclass

from analysis import spans
from analysis.errors import InputError
from analysis.spans import Span
from seizureweb.modeling.models import Alarm
from seizureweb.recordings.seizures.deciding import SAME_EDGE_S
from seizureweb.recordings.stay import MAX_SEAM_S, recordings_around
from seizureweb.review.models import Decision, Verdict

# A page rounds the times that it sends back.
_MAX_ROUNDING_S = 0.001
# What a page shows of a live alarm is a few seconds old.
_MAX_LAG_S = 15.0
_REACH_S = 6 * 3600.0


@dataclass(frozen=True)
class Edges:
    """In seconds of the alarm's recording. Each is None where the alarm's own holds."""

    onset_s: float | None = None
    offset_s: float | None = None

    @classmethod
    def of(cls, verdict: Verdict) -> "Edges":
        return cls(
            verdict.onset_s if verdict.onset_chosen else None,
            verdict.offset_s if verdict.offset_chosen else None,
        )

    def on(self, alarm: Alarm) -> Span:
        return (
            alarm.onset_s if self.onset_s is None else self.onset_s,
            alarm.offset_s if self.offset_s is None else self.offset_s,
        )


def chosen(alarm: Alarm, onset_s: float | None, offset_s: float | None) -> Edges:
    """Nobody has chosen an edge that is the alarm's, or an end that they could not yet see."""
    first_s, last_s = _unbroken(alarm)
    if onset_s is not None:
        onset_s = max(first_s, onset_s)
        onset_s = None if abs(onset_s - alarm.onset_s) <= _MAX_ROUNDING_S else onset_s
    if offset_s is not None:
        crosses = alarm.offset_s > (own_s := alarm.recording.duration_s)
        offset_s = min(offset_s, last_s)
        if (
            abs(offset_s - alarm.offset_s) <= _MAX_ROUNDING_S
            or (alarm.going_on and offset_s > alarm.offset_s - _MAX_LAG_S)
            or (crosses and abs(offset_s - own_s) <= SAME_EDGE_S)
        ):
            offset_s = None
    edges = Edges(onset_s, offset_s)
    span = edges.on(alarm)
    confirmed = alarm.verdicts.filter(stands=True, decision=Decision.CONFIRMED)
    if alarm.button_press and edges == Edges() and not confirmed.exists():
        raise InputError("A press has no edges of its own. Select the seizure, and press 5 first.")
    if span[1] <= span[0] or not spans.overlaps(span, [alarm.span]):
        raise InputError("The seizure must take in some of the alarm. Mark another one by itself.")
    return edges


def _unbroken(alarm: Alarm) -> Span:
    """The files that it lies in, and those that only a seam parts from them."""
    placed = recordings_around(alarm.recording_id, spans.widen([alarm.span], _REACH_S, _REACH_S)[0])
    runs = spans.merge(placed.values(), MAX_SEAM_S + spans.TOLERANCE_S)
    own = [run for run in runs if spans.overlaps(run, [alarm.span, placed[alarm.recording_id]])]
    return own[0][0], own[-1][1]
