"""A model's stored scores through its alarm rule again, at any threshold. Nothing is stored."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from analysis import spans
from analysis.alarms import MeanRule, ShareRule
from analysis.metrics.detection import AFTER_S, BEFORE_S
from analysis.metrics.prediction import warnings_from
from analysis.seams import seams_between
from analysis.spans import TOLERANCE_S, Span
from analysis.targets import PredictionTarget
from analysis.timeline import place
from seizureweb.modeling.models import TrainedModel
from seizureweb.review.patient.history import History


class Outcome(StrEnum):
    SEIZURE = "seizure"
    REJECTED = "rejected"
    FALSE = "false"  # in reviewed time, away from any seizure
    UNREVIEWED = "unreviewed"  # neither true nor false: unread, unsure or disputed


@dataclass(frozen=True)
class Raised:
    recording: int
    onset_s: float  # from the start of the recording
    span: Span  # on the history's axis
    outcome: Outcome


class Replay:
    def __init__(self, history: History, model: TrainedModel) -> None:
        self.history, self.model = history, model
        self.target = model.target
        scores = history.scores(model)
        scored = [recording for recording in history.recordings if recording.pk in scores]
        # The axis of scoring, on which alarms run on across files and overlapping files part.
        offsets_s = place(
            [None if r.is_clip else r.start for r in scored], [r.duration_s for r in scored]
        )
        self._tracks = sorted(zip(offsets_s, (r.pk for r in scored), strict=True))
        self._seams_s = seams_between(
            (at, at + r.duration_s) for at, r in zip(offsets_s, scored, strict=True)
        )
        traces = [np.add(scores[pk], [[at], [0.0]]) for at, pk in self._tracks]
        self._end_s, self._levels = np.hstack([np.empty((2, 0)), *traces])

    @property
    def near_seizures(self) -> list[Span]:
        """Where an alarm is not false."""
        if isinstance(self.target, PredictionTarget):
            lead_s = self.target.horizon_s + self.target.occurrence_s
            return spans.widen(self.history.seizures, lead_s, self.target.postictal_s)
        return spans.widen(self.history.seizures, BEFORE_S, AFTER_S)

    def at(self, point: float) -> list[Raised]:
        rule = self.model.rule
        if isinstance(rule, ShareRule):
            # The trace holds this rule's averages already, so each is taken as it is.
            rule = MeanRule(rule.step_s, rule.step_s, point)
        start_s = self._end_s - self.model.description["features"]["window_s"]
        positive = self._levels >= point
        alarms = rule.alarms(start_s, self._end_s, self._levels, positive, self._seams_s)
        nudge_s = TOLERANCE_S
        if isinstance(self.target, PredictionTarget):
            # A warning begins as a window ends, which can be its recording's very last moment.
            alarms, nudge_s = warnings_from(alarms, self.target), -TOLERANCE_S
        onsets_s = [alarm.onset_s + nudge_s for alarm in alarms]
        tracks = np.searchsorted([at for at, _ in self._tracks], onsets_s, side="right") - 1
        found = []
        for alarm, (at, pk) in zip(alarms, (self._tracks[i] for i in tracks), strict=True):
            own = (round(alarm.onset_s - at, 3), round(alarm.offset_s - at, 3))
            found.append((pk, own[0], self.history.place(pk, own)))
        outcomes = self._outcomes([span for _, _, span in found])
        return [Raised(*alarm, outcome) for alarm, outcome in zip(found, outcomes, strict=True)]

    def caught(self, raised: list[Raised]) -> int:
        """How many of the known seizures these alarms announce."""
        alarms = [alarm.span for alarm in raised]
        return int(spans.touching(self._announced(alarms), *_edges(self._seizures)).sum())

    @property
    def _seizures(self) -> list[Span]:
        """A warning has to cover the onset. A detection may touch any of the seizure."""
        if isinstance(self.target, PredictionTarget):
            return [(onset_s, onset_s + 1) for onset_s, _ in self.history.seizures]
        return spans.widen(self.history.seizures, BEFORE_S, AFTER_S)

    def _announced(self, alarms: list[Span]) -> list[Span]:
        if isinstance(self.target, PredictionTarget):
            return spans.widen(alarms, -self.target.horizon_s, 0)
        return alarms

    def _outcomes(self, alarms: list[Span]) -> list[Outcome]:
        history, (onset_s, offset_s) = self.history, _edges(alarms)
        true = spans.touching(self._seizures, *_edges(self._announced(alarms)))
        if isinstance(self.target, PredictionTarget):
            rejected = np.zeros(len(alarms), dtype=bool)
            read = spans.mostly_inside(history.reviewed, onset_s, offset_s)
        else:
            rejected = spans.mostly_inside(history.rejected, onset_s, offset_s)
            true &= ~spans.touching(history.disputed, onset_s, offset_s)
            rejected &= ~spans.touching(history.seizures, onset_s, offset_s)
            read = spans.inside(history.reviewed, onset_s, onset_s + 1)
            read &= ~spans.touching(history.undecided, onset_s, offset_s)
        names = [Outcome.REJECTED, Outcome.SEIZURE, Outcome.FALSE]
        return [Outcome(n) for n in np.select([rejected, true, read], names, Outcome.UNREVIEWED)]


def _edges(time: list[Span]) -> np.ndarray:
    return np.reshape(time, (-1, 2)).T
