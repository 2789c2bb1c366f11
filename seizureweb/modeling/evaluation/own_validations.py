"""Each model's own validation beside a comparison, and why its figures can be others."""

from typing import Any

from django.db.models import Q

from seizureweb.modeling.evaluation import results
from seizureweb.modeling.models import Comparison, Evaluation, TrainedModel
from seizureweb.recordings.annotations import by_recording
from seizureweb.recordings.marks import bearing_on_models
from seizureweb.recordings.models import Annotation
from seizureweb.web.formatting import counted

_OTHER_FOLDS = "It was tested on folds of its own, and the comparison on folds that suit every row."


def rows_beside(comparison: Comparison) -> list[dict[str, Any]]:
    """One for each of the patient's models, the active ones first. `note` says what differs."""
    evaluations = comparison.evaluations.defer("details")
    compared = {results.recipe_of(evaluation): evaluation for evaluation in evaluations}
    annotated = _annotations_at(comparison)
    rows = []
    for model in results.own_models(comparison.patient):
        shared = compared.get(results.recipe_of(model))
        if not model.evaluation:
            note = f"Not validated. {model.not_validated}"
        elif shared:
            note = _difference(model, model.evaluation, shared, annotated)
        elif model.created_at > comparison.created_at:
            note = "It was trained since, and its settings are not compared yet."
        else:
            note = "Its settings could not be compared."
        row = results.row_of(model.evaluation) if model.evaluation else _without_figures(model)
        rows.append(row | {"note": note, "compared_as": shared and shared.pk})
    return rows


def _without_figures(model: TrainedModel) -> dict[str, Any]:
    return dict.fromkeys(results.COLUMNS) | {
        "patient": model.patient.code,
        "simulated": model.patient.simulated,
        "method": model.method,
        "settings": results.recipe_of(model)[1],
        "outdated": model.outdated,
        "source": results.OF_MODEL,
        "models": [model.pk],
        "active": model.active,
    }


def _annotations_at(comparison: Comparison) -> dict[int, set[int]]:
    """By recording, the ids of those that bore on models when it was made."""
    at = comparison.created_at
    standing = Annotation.objects.filter(
        Q(superseded_at=None) | Q(superseded_at__gt=at),
        recording__patient=comparison.patient,
        created_at__lt=at,
    )
    return {
        recording: {annotation.pk for annotation in bearing_on_models(own)}
        for recording, own in by_recording(standing).items()
    }


def _difference(
    model: TrainedModel, own: Evaluation, shared: Evaluation, annotated: dict[int, set[int]]
) -> str:
    if all(own.figures.get(name) == shared.figures.get(name) for name in results.FIGURES):
        return "The same figures as in the comparison."
    left_out = {row["recording"] for row in shared.left_out}
    used = {pk for recording, ids in annotated.items() if recording not in left_out for pk in ids}
    learned, reasons = set(model.training_annotations), []
    if more := used - learned:
        reasons.append(f"The comparison had {counted(len(more), 'annotation')} that it did not.")
    if fewer := learned - used:
        reasons.append(f"It had {counted(len(fewer), 'annotation')} that the comparison did not.")
    if model.source_patients.exists():
        reasons.append("It started from other patients, and the comparison did not.")
    return " ".join(reasons) or _OTHER_FOLDS
