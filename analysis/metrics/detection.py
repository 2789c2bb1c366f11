"""Detection events, scored by the rules of SzCORE."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any

from analysis import spans
from analysis.alarms import Alarm
from analysis.metrics.events import EventMetrics
from analysis.metrics.intervals import ratio
from analysis.spans import Span

BEFORE_S, AFTER_S = 30.0, 60.0
MERGE_S, LONGEST_S = 90.0, 300.0


@dataclass(frozen=True)
class DetectionMetrics(EventMetrics):
    """The event figures of a detector.

    Attributes
    ----------
    delays_s
        Per seizure, seconds from its onset until the alarm was raised: negative if that came first,
        and None if it was missed.
    """

    delays_s: tuple[float | None, ...]

    def figures(self) -> dict[str, Any]:
        delays = [delay for delay in self.delays_s if delay is not None]
        shared = super().figures()
        return {
            **shared,
            "fp_per_24h": ratio(self.false_alarms, shared["background_hours"] / 24),
            "precision": ratio(self.caught, self.caught + self.false_alarms),
            "f1": ratio(2 * self.caught, self.seizures + self.caught + self.false_alarms),
            "median_delay_s": median(delays) if delays else None,
            "szcore_fp_per_24h": ratio(self.false_alarms, self.tested_s / 86_400),
        }


def _events(raw: Iterable[Span]) -> list[Span]:
    events = []
    for onset, offset in spans.merge(raw, closer_than_s=MERGE_S):
        while offset - onset > LONGEST_S:
            events.append((onset, onset + LONGEST_S))
            onset += LONGEST_S
        events.append((onset, offset))
    return events


def score_detection(
    seizures: Sequence[Span],
    alarms: Sequence[Alarm],
    tested: Sequence[Span],
    unscored: Sequence[Span] = (),
) -> DetectionMetrics:
    """Only seizures and alarms that reach into `tested` time count.

    No alarm can be raised in `unscored` time, so it is no background. Its seizures still count.

    All spans and alarms are in seconds from one origin.
    """
    is_tested = spans.overlap_test(tested)
    alarms = [alarm for alarm in alarms if is_tested((alarm.onset_s, alarm.offset_s))]
    whole = spans.merge(filter(is_tested, seizures), closer_than_s=MERGE_S)
    reference = _events(whole)
    detections = _events((alarm.onset_s, alarm.offset_s) for alarm in alarms)
    # An alarm next to a seizure that is known but untested is not false either.
    tolerated = spans.widen([*reference, *seizures], BEFORE_S, AFTER_S)

    delays: list[float | None] = []
    for onset, offset in reference:
        if spans.overlaps((onset - BEFORE_S, offset + AFTER_S), detections):
            # The parts of a split seizure share its delay, or the later ones would look early.
            began_s = max(first for first, _ in whole if first <= onset)
            raised_s = min(a.raised_s for a in alarms if a.offset_s > began_s - BEFORE_S)
            delays.append(raised_s - began_s)
        else:
            delays.append(None)
    return DetectionMetrics(
        seizures=len(reference),
        caught=sum(delay is not None for delay in delays),
        false_alarms=sum(not spans.overlaps(event, tolerated) for event in detections),
        tested_s=spans.total_s(tested),
        background_s=spans.total_s(spans.subtract(tested, [*tolerated, *unscored])),
        seizure_spans=tuple(reference),
        delays_s=tuple(delays),
    )
