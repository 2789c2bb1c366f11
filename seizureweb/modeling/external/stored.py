"""An external model as the numerical library takes one."""

from dataclasses import dataclass
from functools import cached_property

from django.db.models import Max, Min

from analysis.arrays import Floats
from analysis.evaluation.external import ScoredTimeline, Thresholding
from analysis.io.lists import WindowScores
from analysis.targets import target_from_json
from seizureweb.modeling.external import score_files
from seizureweb.modeling.features.patient_data import StoredPatient
from seizureweb.modeling.models import ExternalModel


@dataclass(frozen=True)
class Scale:
    """Plots and alarms take levels from 0 to 1. Scores that are so already stay as they are."""

    low: float
    high: float

    @staticmethod
    def of(model: ExternalModel) -> "Scale":
        ends = model.scores.aggregate(low=Min("lowest"), high=Max("highest"))
        known = [model.threshold, *(end for end in ends.values() if end is not None)]
        low, high = min(known), max(known)
        if low >= 0 and high <= 1:
            return Scale(0.0, 1.0)
        return Scale(low, high) if high > low else Scale(min(low, 0), max(high, 0))

    def levels(self, scores: Floats) -> Floats:
        return (scores - self.low) / (self.high - self.low)

    def level(self, score: float) -> float:
        return (score - self.low) / (self.high - self.low)


class StoredExternal:
    """One view of the model and its patient, whatever changes meanwhile."""

    def __init__(self, model: ExternalModel, patient: StoredPatient | None = None) -> None:
        self.model, self.patient = model, patient or StoredPatient(model.patient)
        self.rows = [
            row for row in model.scores.all() if str(row.recording_id) in self.patient.rows
        ]
        target = target_from_json({"purpose": model.purpose})
        self.rule = Thresholding(model.threshold, model.minimum_s, target)

    @cached_property
    def windows(self) -> dict[str, WindowScores]:
        """By the recording's id. One whose file is damaged counts as not scored."""
        found = ((str(row.recording_id), score_files.read_if_whole(row)) for row in self.rows)
        return {name: windows for name, windows in found if windows}

    @property
    def damaged(self) -> list[int]:
        return [row.recording_id for row in self.rows if str(row.recording_id) not in self.windows]

    @cached_property
    def timeline(self) -> ScoredTimeline:
        return ScoredTimeline(list(self.patient.recordings.values()), self.windows)
