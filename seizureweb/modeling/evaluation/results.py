"""Evaluations as tables, for pages, the API and CSV alike."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import mean
from typing import Any

from django.db.models import QuerySet

from analysis.io.lists import SafeWriter
from analysis.methods import METHODS
from analysis.metrics.events import has_rate
from analysis.metrics.intervals import ratio
from seizureweb.accounts.models import User
from seizureweb.modeling.evaluation import summaries
from seizureweb.modeling.models import (
    BLOCKS,
    VOIDING,
    Comparison,
    Evaluation,
    StudyResult,
    TrainedModel,
)
from seizureweb.recordings.access import visible_patients
from seizureweb.recordings.models import Patient

FIGURES = (
    *("seizures", "caught", "sensitivity", "false_alarms", "background_hours", "fp_per_hour"),
    *("time_in_warning", "p_value", "median_lead_time_s", "median_delay_s", "auc"),
    "balanced_accuracy",
)
COLUMNS = (
    *("patient", "simulated", "method", "settings", *FIGURES),
    *("sensitivity_low", "sensitivity_high", "fp_per_hour_low", "fp_per_hour_high", "evaluation"),
    *("outdated", "source", "models", "active"),
)
# A row's `source`: a model's own validation, a comparison, or an evaluation that kept no model.
OF_MODEL, OF_COMPARISON, OF_TRIAL = "model", "comparison", "trial"
DEFAULT_SETTINGS, MIXED_SETTINGS = "default", "mixed"
_OF_EXTERNAL = ("mark", "external_model", "coverage", "seizures_not_scored")
_LATEST = 10


def recipe_of(made: Evaluation | TrainedModel) -> tuple[str, str]:
    """Equal for equal settings, even if one was stored before its method gained a setting."""
    return made.method, summaries.changed_settings(made.method, made.settings)


def own_models(patient: Patient) -> list[TrainedModel]:
    """The active ones, and then the newest."""
    models = patient.trained_models.filter(personalized=True).select_related("evaluation")
    return list(models.defer("evaluation__details").order_by("-active", "-pk"))


def _models_behind(
    evaluation: Evaluation, candidates: Sequence[TrainedModel] | None
) -> tuple[str, list[TrainedModel]]:
    if evaluation.comparison_id:
        models = own_models(evaluation.patient) if candidates is None else candidates
        recipe = recipe_of(evaluation)
        return OF_COMPARISON, [model for model in models if recipe_of(model) == recipe]
    return (OF_MODEL, [evaluation.model]) if hasattr(evaluation, "model") else (OF_TRIAL, [])


def row_of(
    evaluation: Evaluation, candidates: Sequence[TrainedModel] | None = None
) -> dict[str, Any]:
    """`models` are those that it stands for, the active one first. `candidates` saves a query."""
    source, models = _models_behind(evaluation, candidates)
    return {
        "patient": evaluation.patient.code,
        "simulated": evaluation.patient.simulated,
        "method": evaluation.method,
        "settings": summaries.changed_settings(evaluation.method, evaluation.settings),
        **figure_cells(evaluation.figures),
        "evaluation": evaluation.pk,
        "outdated": evaluation.outdated,
        "unused_channels": evaluation.unused_channels,
        "source": source,
        "models": [model.pk for model in models],
        "active": any(model.active for model in models),
        "from_other_patients": source == OF_MODEL and models[0].source_patients.exists(),
        "point_set_by_person": bool(evaluation.settings.get("operating_point")),
    }


def figure_cells(figures: dict[str, Any]) -> dict[str, Any]:
    row = {name: figures.get(name) for name in FIGURES}
    for rate in ("sensitivity", "fp_per_hour"):
        row[f"{rate}_low"], row[f"{rate}_high"] = figures[f"{rate}_interval"] or (None, None)
    if not has_rate(figures):
        row |= dict.fromkeys(("fp_per_hour", "fp_per_hour_low", "fp_per_hour_high"))
    return row


def comparison_rows(comparison: Comparison) -> list[dict[str, Any]]:
    """One for each method and settings, however many models share them. Detectors come first."""
    evaluations = comparison.evaluations.select_related("patient").defer("details").order_by("pk")
    models = own_models(comparison.patient)
    ordered = sorted(evaluations, key=lambda row: "p_value" in row.figures)
    return [row_of(evaluation, models) for evaluation in ordered]


def methods_with_results() -> list[str]:
    """Every method, and those whose package has gone and left evaluations behind."""
    evaluated = Evaluation.objects.order_by("method").values_list("method", flat=True)
    return list(dict.fromkeys([*METHODS, *evaluated.distinct()]))


@dataclass(frozen=True)
class MethodResults:
    """A method's evaluations with blocks of time held out, for the patients that a user sees."""

    patients: list[dict[str, Any]]  # one row each
    others: list[dict[str, Any]]  # the latest of each patient and settings, unless it is above
    settings: dict[str, dict[str, Any]]  # all that were tried, by their words


def method_results(user: User, method: str, settings: str = "") -> MethodResults:
    """With `settings`, in words, each patient's row is their latest with just those.

    Otherwise it is their active model's own validation. Failing that it is the latest with the
    default settings, the latest model's, or the latest trial, in that order.
    """
    evaluations = Evaluation.objects.filter(
        patient__in=visible_patients(user), method=method, protocol=BLOCKS
    )
    tried: dict[str, dict[str, Any]] = {}
    latest: dict[tuple[int, str], int] = {}
    best: dict[int, tuple[bool, bool, bool, int]] = {}
    listed = evaluations.order_by("pk").values_list("pk", "patient", "settings", "model__active")
    for pk, patient, values, active in listed:
        words = summaries.changed_settings(method, values) or DEFAULT_SETTINGS
        tried[words] = values
        if settings and words != settings:
            continue
        latest[patient, words] = pk
        is_default, has_model = words == DEFAULT_SETTINGS, active is not None
        rank = (bool(active), is_default, has_model and not is_default, pk)
        best[patient] = max(best.get(patient, rank), rank)
    first = set(latest.values()) if settings else {rank[-1] for rank in best.values()}
    shown = evaluations.filter(pk__in=first.union(latest.values())).defer("details")
    ordered = shown.select_related("patient", "model").order_by(
        "patient__simulated", "patient__code", "-pk"
    )
    rows = [row_of(evaluation) for evaluation in ordered]
    return MethodResults(
        [row for row in rows if row["evaluation"] in first],
        [row for row in rows if row["evaluation"] not in first],
        dict(sorted(tried.items(), key=lambda item: (item[0] != DEFAULT_SETTINGS, item[0]))),
    )


def totals(rows: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """Counts and rates pooled, the other figures averaged; real and simulated patients apart.

    `rows` has each patient once. A total's `settings` are those of all its rows, or "mixed".
    """
    rows = [row for row in rows if row["outdated"] not in VOIDING]
    groups = {flag: [row for row in rows if row["simulated"] == flag] for flag in (False, True)}
    return [_total(group, simulated) for simulated, group in groups.items() if len(group) > 1]


def _total(rows: Sequence[dict[str, Any]], simulated: bool) -> dict[str, Any]:
    total: dict[str, Any] = dict.fromkeys(COLUMNS)
    total |= {"patient": f"All {len(rows)}", "simulated": simulated, "method": rows[0]["method"]}
    recipes = {(row["settings"], row["from_other_patients"]) for row in rows}
    total["settings"] = MIXED_SETTINGS if len(recipes) > 1 else rows[0]["settings"] or None
    for name in ("seizures", "caught", "false_alarms", "background_hours"):
        total[name] = sum(row[name] or 0 for row in rows)
    for name in ("time_in_warning", "auc", "balanced_accuracy"):
        known = [row[name] for row in rows if row[name] is not None]
        total[name] = mean(known) if known else None
    total["sensitivity"] = ratio(total["caught"], total["seizures"])
    if has_rate(total):
        total["fp_per_hour"] = total["false_alarms"] / total["background_hours"]
    return total


def as_csv(rows: Sequence[dict[str, Any]]) -> str:
    text = io.StringIO()
    writer = SafeWriter(text)
    more = _OF_EXTERNAL if any("mark" in row for row in rows) else ()
    writer.write([*COLUMNS, *more])
    for row in rows:
        cells = row | {"models": " ".join(map(str, row["models"] or ()))}
        writer.write([*(cells[column] for column in COLUMNS), *map(cells.get, more)])
    return text.getvalue()


def visible_studies(user: User) -> QuerySet[StudyResult]:
    """A study that drew on other patients names them, so its reader must see them all."""
    patients = visible_patients(user)
    hidden = Patient.objects.exclude(pk__in=patients)
    return StudyResult.objects.filter(patient__in=patients).exclude(other_patients__in=hidden)


def other_results(user: User, patient: Patient, **narrowed: Any) -> dict[str, Any]:
    """The latest studies, and evaluations that belong to no model or comparison."""
    evaluations = patient.evaluations.filter(model=None, comparison=None, **narrowed)
    studies = visible_studies(user).filter(patient=patient, **narrowed)
    return {
        "other_evaluations": evaluations.defer("details")[:_LATEST],
        "study_results": studies.defer("charts")[:_LATEST],
    }
