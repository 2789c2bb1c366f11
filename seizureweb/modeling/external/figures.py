"""An external model's figures, on the annotations as they are now. They are in no total of ours."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from django.core.cache import cache
from django.db.models import QuerySet

from analysis.evaluation.external import measure
from seizureweb.modeling.evaluation import results, summaries
from seizureweb.modeling.external import score_files
from seizureweb.modeling.external.stored import StoredExternal
from seizureweb.modeling.features.patient_data import StoredPatient
from seizureweb.modeling.models import Evaluation, ExternalModel, Purpose
from seizureweb.recordings.models import Correction, Patient
from seizureweb.web.formatting import counted, hours, percent

SOURCE = "external"
NOT_HELD_OUT = (
    "These figures are not held out: we cannot know what an external model was trained on, or how "
    "its threshold was chosen. If it has seen this EEG, they flatter it."
)
_KEPT_S = 3600


@dataclass(frozen=True)
class Measured:
    model: ExternalModel
    figures: dict[str, Any] | None  # None where it has no scores left
    damaged: list[int]  # recordings

    @property
    def evaluation(self) -> Evaluation | None:
        """Never saved. It lends the wording and the rows of ours."""
        if not (self.figures and self.figures["coverage"]):
            return None
        figures = self.figures | {"optimistic": False, "clips": None}
        return Evaluation(patient=self.model.patient, figures=figures, settings={}, left_out=[])

    @property
    def headline(self) -> str:
        if evaluation := self.evaluation:
            return summaries.headline(evaluation)
        if self.figures is None:
            return "It has no scores."
        if self.figures["coverage"] is None:
            return "No EEG is marked as reviewed yet, so there is nothing to measure it on."
        return "It scores none of the reviewed time, so there is nothing to measure it on."

    @property
    def coverage(self) -> str:
        if not (self.figures and self.figures["coverage"]):
            return ""
        share, reviewed = percent(self.figures["coverage"]), hours(self.figures["reviewed_hours"])
        said = f"It scores {share} of the {reviewed} reviewed"
        if unscored := self.figures["seizures_not_scored"]:
            return f"{said}. Neither caught nor missed: {counted(unscored, 'seizure')} in the rest."
        return f"{said}." if share == "100%" else f"{said}. The rest counts for nothing."

    @property
    def caveats(self) -> list[str]:
        notes = summaries.caveats(evaluation) if (evaluation := self.evaluation) else []
        scored = self.model.scores.all()
        if scored and not scored.filter(highest__gte=self.model.threshold).exists():
            notes.append("No score reaches the threshold, so it raises nothing.")
        elif scored and not scored.filter(lowest__lt=self.model.threshold).exists():
            notes.append("Every score reaches the threshold, so it is always on.")
        if self.damaged:
            notes.append(
                f"The file of scores of {counted(len(self.damaged), 'recording')} is damaged, and "
                "counts as not scored. Upload its table again."
            )
        if corrected := corrected_since(self.model):
            notes.append(
                f"Corrected since its scores came: {counted(len(corrected), 'recording')}. "
                "The scores keep their seconds from the first sample."
            )
        return notes

    @property
    def details(self) -> list[tuple[str, str]]:
        return summaries.details(evaluation) if (evaluation := self.evaluation) else []

    @property
    def row(self) -> dict[str, Any]:
        """As `results.row_of`."""
        model, evaluation = self.model, self.evaluation
        minimum = f", minimum_s = {model.minimum_s:g}" if model.minimum_s else ""
        return {
            **dict.fromkeys(results.COLUMNS),
            **(results.figure_cells(evaluation.figures) if evaluation else {}),
            "patient": model.patient.code,
            "simulated": model.patient.simulated,
            "method": f"{SOURCE}: {model.name}",
            "settings": f"threshold = {model.threshold:g}{minimum}",
            "source": SOURCE,
            "active": False,
            "from_other_patients": False,
            "external_model": model.pk,
            "name": model.name,
            "purpose": model.purpose,
            "mark": model.MARK,
            "coverage": self.figures and self.figures["coverage"],
            "seizures_not_scored": self.figures and self.figures["seizures_not_scored"],
            "note": self.coverage or self.headline,
        }


def corrected_since(model: ExternalModel) -> set[int]:
    uploaded = dict(model.scores.values_list("recording", "created_at"))
    corrections = Correction.objects.filter(recording__external_scores__model=model)
    return {
        pk for pk, at in corrections.values_list("recording", "created_at") if at > uploaded[pk]
    }


def measured(model: ExternalModel, patient: StoredPatient | None = None) -> Measured:
    stored = StoredExternal(model, patient)
    # A week's scores take a second to measure. The key holds all that the figures depend on.
    facts = (
        [(row.path, row.shift_s) for row in stored.rows],
        [(r.name, r.start, r.eeg.spans, r.marks) for r in stored.patient.recordings.values()],
        stored.rule,
    )
    key = f"external-{hashlib.sha256(repr(facts).encode()).hexdigest()}"
    if (figures := cache.get(key)) and all(map(score_files.looks_whole, stored.rows)):
        return Measured(model, figures, [])
    figures = measure(stored.timeline, stored.rule) if stored.windows else None
    if not stored.damaged:
        cache.set(key, figures, _KEPT_S)
    return Measured(model, figures, stored.damaged)


def of_patients(patients: Iterable[Patient] | QuerySet[Patient]) -> list[Measured]:
    models = ExternalModel.objects.filter(patient__in=patients, removed=False)
    ordered = models.select_related("patient").order_by("patient__simulated", "patient__code", "pk")
    found = []
    for patient, own in groupby(ordered, key=lambda model: model.patient):
        stored = StoredPatient(patient)
        found += [measured(model, stored) for model in own]
    return found


def rows_of(patient: Patient) -> list[dict[str, Any]]:
    return [each.row for each in of_patients([patient])]


def with_totals(found: Sequence[Measured]) -> list[dict[str, Any]]:
    """Those of one name and purpose together, and then their total across patients."""

    def kind(each: Measured) -> tuple[bool, str]:
        return each.model.purpose == Purpose.PREDICT, each.model.name.casefold()

    rows = []
    for _, group in groupby(sorted(found, key=kind), key=kind):
        own = [each.row for each in group]
        alike = {key: own[0][key] for key in ("source", "name", "purpose", "mark")}
        rows += own + [row | alike for row in results.totals([r for r in own if r["coverage"]])]
    return rows
