"""What a campaign's labels have bought, and how well its raters agree."""

from dataclasses import asdict
from itertools import combinations, groupby
from typing import Any, NamedTuple

from django.db.models import Count, Q, Sum

from analysis import spans
from analysis.active.agreement import cohen_kappa, fleiss_kappa
from analysis.charts import Chart, Series
from analysis.spans import Span
from labeling.models import Campaign, Label, WindowState
from seizureweb.accounts.models import User
from seizureweb.modeling.models import TrainedModel
from seizureweb.recordings.annotations import by_recording
from seizureweb.recordings.models import Annotation, Kind


def balanced_error(model: TrainedModel | None) -> float | None:
    accuracy = model.evaluation.figures["balanced_accuracy"] if model and model.evaluation else None
    return None if accuracy is None else float(1 - accuracy)


class _Test(NamedTuple):
    """Equal for two models only if their held-out errors can be compared."""

    method: str
    reviewed: tuple[tuple[int, Span], ...]
    seizures: tuple[tuple[str, float, float], ...]
    windows: tuple[int, int]  # of each class


_DIFFERENCES = {
    "method": "It is of another method.",
    "reviewed": "Other EEG had been reviewed.",
    "seizures": "The reviewed EEG had other seizures marked.",
    "windows": "Marks or settings gave other windows to test.",
}


def _tested_on(model: TrainedModel | None, reviewed: list[Annotation]) -> _Test | None:
    if not (model and model.evaluation):
        return None
    known, counts = set(model.training_annotations), model.evaluation.figures["windows"]
    read = by_recording(annotation for annotation in reviewed if annotation.pk in known)
    seizures = model.evaluation.details["seizures"]
    return _Test(
        model.method,
        tuple(
            (recording, span)
            for recording in sorted(read)
            for span in spans.merge((a.onset_s, a.offset_s) for a in read[recording])
        ),
        tuple((row["recording"], row["onset_s"], row["duration_s"]) for row in seizures),
        (
            counts["true_positives"] + counts["false_negatives"],
            counts["true_negatives"] + counts["false_positives"],
        ),
    )


def _difference(one: _Test | None, other: _Test | None) -> str:
    if one is None or other is None:
        return ""
    differing = (
        why for key, why in _DIFFERENCES.items() if getattr(one, key) != getattr(other, key)
    )
    return next(differing, "")


def active_model(campaign: Campaign) -> TrainedModel | None:
    return campaign.patient.trained_models.filter(purpose=campaign.purpose, active=True).first()


def rounds(campaign: Campaign) -> list[dict[str, Any]]:
    """Each round's model, with the labels and minutes that went before it."""
    labels = Label.objects.filter(window__round__campaign=campaign).order_by()
    seconds = dict(labels.values_list("window__round").annotate(Sum("seconds")))
    batches = campaign.rounds.select_related("model__evaluation__patient").annotate(
        settled=Count("windows", filter=Q(windows__state=WindowState.SETTLED))
    )
    rows, so_far, so_far_s = [], 0, 0.0
    active = active_model(campaign)
    reviewed = list(
        Annotation.objects.filter(recording__patient=campaign.patient, kind=Kind.REVIEWED)
    )
    active_test = _tested_on(active, reviewed)
    test_sets: dict[object, int] = {}
    for batch in batches.order_by("number"):
        error, tested_on = balanced_error(batch.model), _tested_on(batch.model, reviewed)
        active_error = balanced_error(active) if tested_on == active_test else None
        rows.append(
            {
                "number": batch.number,
                "model": batch.model,
                "labels": so_far,
                "minutes": so_far_s / 60,
                "error": error,
                "test_set": test_sets.setdefault(tested_on, len(test_sets) + 1),
                "against_active": None
                if error is None or active_error is None
                else error - active_error,
                "tested_differently": _difference(tested_on, active_test),
                "lowest_confidence": batch.lowest_confidence,
            }
        )
        so_far, so_far_s = so_far + batch.settled, so_far_s + seconds.get(batch.pk, 0.0)
    return rows


def curves(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A line breaks where the test changed, since the error then means something else."""
    measured = [row for row in rows if row["error"] is not None]
    compared = [row for row in measured if row["against_active"] is not None]
    stretches = [list(group) for _, group in groupby(measured, key=lambda row: row["test_set"])]
    charts = []
    for key, label in (("labels", "Windows labeled"), ("minutes", "Expert minutes")):
        series = [
            Series(
                f"From round {own[0]['number']}", [r[key] for r in own], [r["error"] for r in own]
            )
            for own in stretches
        ]
        if compared:
            level = compared[0]["error"] - compared[0]["against_active"]
            series.append(
                Series("Active model", [compared[0][key], compared[-1][key]], [level] * 2)
            )
        title = f"Held-out error against {label.lower()}"
        charts.append(asdict(Chart("line", title, label, "Balanced error of windows", series)))
    return charts if measured else []


def agreement(campaign: Campaign) -> dict[str, Any]:
    """Of the raters' own answers, before any adjudication."""
    labels = Label.objects.filter(window__round__campaign=campaign, current=True, adjudicates=False)
    by_rater: dict[User, dict[int, str]] = {}
    by_window: dict[int, list[str]] = {}
    for label in labels.select_related("author"):
        by_rater.setdefault(label.author, {})[label.window_id] = label.answer
        by_window.setdefault(label.window_id, []).append(label.answer)
    pairs = []
    for (first, a), (second, b) in combinations(by_rater.items(), 2):
        if shared := sorted(a.keys() & b):
            kappa = cohen_kappa([a[w] for w in shared], [b[w] for w in shared])
            pairs.append(
                {"raters": [str(first), str(second)], "segments": len(shared), "cohen_kappa": kappa}
            )
    complete = [
        said[: campaign.raters] for said in by_window.values() if len(said) >= campaign.raters > 1
    ]
    fleiss = fleiss_kappa(complete) if complete else None
    return {"pairs": pairs, "segments": len(complete), "fleiss_kappa": fleiss}
