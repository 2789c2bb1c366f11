"""The event counts of a hypothesis: over each stay as we count, and by file as SzCORE does."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from analysis import spans
from analysis.alarms import Alarm
from analysis.metrics.detection import score_detection
from analysis.spans import Span
from seizureweb.modeling.bids.hypothesis import Hypothesis
from seizureweb.modeling.bids.runs import Run
from seizureweb.web.formatting import counted


@dataclass(frozen=True)
class Counts:
    seizures: int = 0
    caught: int = 0
    false_alarms: int = 0

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(
            self.seizures + other.seizures,
            self.caught + other.caught,
            self.false_alarms + other.false_alarms,
        )

    def __str__(self) -> str:
        return (
            f"{self.caught:,} of {counted(self.seizures, 'seizure')} caught, with "
            f"{counted(self.false_alarms, 'false alarm')}"
        )


def over_stays(hypotheses: Sequence[Hypothesis]) -> Counts:
    total = Counts()
    for hypothesis in hypotheses:
        for placed in _axes(hypothesis.subject.runs):
            seizures, alarms, tested = [], [], []
            for run, at_s in placed:
                seizures += spans.shift(_seizures(run), at_s)
                alarms += spans.shift(_alarms(hypothesis, run), at_s)
                tested += [(at_s, at_s + run.duration_s)] * run.reviewed
            total += _counted(spans.merge(seizures), alarms, tested)
    return total


def by_file(hypotheses: Sequence[Hypothesis]) -> Counts:
    total = Counts()
    for hypothesis in hypotheses:
        for run in hypothesis.subject.runs:
            if run.reviewed:
                events = (_seizures(run), _alarms(hypothesis, run), [(0.0, run.duration_s)])
                total += _counted(*map(_in_whole_seconds, events))
    return total


def _axes(runs: Iterable[Run]) -> Iterable[list[tuple[Run, float]]]:
    """Each run with its onset. A clip, or a recording with no start, has an axis to itself."""
    axes: dict[int | None, list[tuple[Run, float]]] = {}
    origin = None
    for run in runs:
        first = run.chain.first
        start = None if first.is_clip else first.start
        origin = origin or start
        at_s = (start - origin).total_seconds() if start and origin else 0.0
        axes.setdefault(None if start else first.pk, []).append((run, at_s + run.span[0]))
    return axes.values()


def _seizures(run: Run) -> list[Span]:
    return [(seizure.onset_s, seizure.offset_s) for seizure in run.seizures]


def _alarms(hypothesis: Hypothesis, run: Run) -> list[Span]:
    return [detection.span for detection in hypothesis.detections.get(run.stem, [])]


def _in_whole_seconds(some: list[Span]) -> list[Span]:
    return spans.merge((int(onset_s), int(offset_s)) for onset_s, offset_s in some)


def _counted(seizures: list[Span], alarms: list[Span], tested: list[Span]) -> Counts:
    raised = [Alarm(onset_s, offset_s, onset_s, 1.0) for onset_s, offset_s in alarms]
    metrics = score_detection(seizures, raised, tested)
    return Counts(metrics.seizures, metrics.caught, metrics.false_alarms)
