"""What a campaign's labels have bought, and how well its raters agree."""

from dataclasses import asdict
from itertools import combinations
from typing import Any

from django.db.models import Count, Q, Sum

from analysis.active.agreement import cohen_kappa, fleiss_kappa
from analysis.charts import Chart, Series
from labeling.models import Campaign, Label, WindowState
from seizureweb.accounts.models import User
from seizureweb.modeling.models import TrainedModel


def balanced_error(model: TrainedModel | None) -> float | None:
    accuracy = model.evaluation.figures["balanced_accuracy"] if model and model.evaluation else None
    return None if accuracy is None else float(1 - accuracy)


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
    active_error = balanced_error(active_model(campaign))
    for batch in batches.order_by("number"):
        error = balanced_error(batch.model)
        rows.append(
            {
                "number": batch.number,
                "model": batch.model,
                "labels": so_far,
                "minutes": so_far_s / 60,
                "error": error,
                "against_active": None
                if error is None or active_error is None
                else error - active_error,
                "lowest_confidence": batch.lowest_confidence,
            }
        )
        so_far, so_far_s = so_far + batch.settled, so_far_s + seconds.get(batch.pk, 0.0)
    return rows


def curves(campaign: Campaign, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    measured = [row for row in rows if row["error"] is not None]
    active_error = balanced_error(active_model(campaign))
    charts = []
    for key, label in (("labels", "Segments labeled"), ("minutes", "Expert minutes")):
        x = [row[key] for row in measured]
        series = [Series("Each round's model", x, [row["error"] for row in measured])]
        if active_error is not None:
            series.append(Series("Active model", x[:1] + x[-1:], [active_error] * 2))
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
