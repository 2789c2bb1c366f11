"""Evaluations as tables, for pages, the API and CSV alike."""

import io
from collections.abc import Iterable, Sequence
from statistics import mean
from typing import Any

from django.db.models import Max, QuerySet

from analysis.io.lists import SafeWriter
from analysis.metrics.intervals import ratio
from seizureweb.accounts.models import User
from seizureweb.modeling.evaluation import summaries
from seizureweb.modeling.models import (
    BLOCKS,
    VOIDING,
    Comparison,
    Evaluation,
    StudyResult,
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
    "outdated",
)
_LATEST = 10


def row_of(evaluation: Evaluation) -> dict[str, Any]:
    figures = evaluation.figures
    row = {
        "patient": evaluation.patient.code,
        "simulated": evaluation.patient.simulated,
        "method": evaluation.method,
        "settings": summaries.changed_settings(evaluation.method, evaluation.settings),
        **{name: figures.get(name) for name in FIGURES},
        "evaluation": evaluation.pk,
        "outdated": evaluation.outdated,
        "unused_channels": evaluation.unused_channels,
    }
    for rate in ("sensitivity", "fp_per_hour"):
        row[f"{rate}_low"], row[f"{rate}_high"] = figures[f"{rate}_interval"] or (None, None)
    if not summaries.has_rate(figures):
        row |= dict.fromkeys(("fp_per_hour", "fp_per_hour_low", "fp_per_hour_high"))
    return row


def comparison_rows(comparison: Comparison) -> list[dict[str, Any]]:
    """Detectors, and then predictors."""
    evaluations = comparison.evaluations.select_related("patient").defer("details").order_by("pk")
    return [row_of(row) for row in sorted(evaluations, key=lambda row: "p_value" in row.figures)]


def latest_rows(user: User, method: str) -> list[dict[str, Any]]:
    """Each patient's latest evaluation of a method, with blocks of time held out."""
    rows = Evaluation.objects.filter(
        patient__in=visible_patients(user), method=method, protocol=BLOCKS
    )
    latest = rows.order_by().values("patient").annotate(latest=Max("pk")).values("latest")
    chosen = Evaluation.objects.filter(pk__in=latest).select_related("patient").defer("details")
    return [row_of(row) for row in chosen.order_by("patient__simulated", "patient__code")]


def totals(rows: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """Counts and rates pooled, the other figures averaged; real and simulated patients apart."""
    rows = [row for row in rows if row["outdated"] not in VOIDING]
    groups = {flag: [row for row in rows if row["simulated"] == flag] for flag in (False, True)}
    return [_total(group, simulated) for simulated, group in groups.items() if len(group) > 1]


def _total(rows: Sequence[dict[str, Any]], simulated: bool) -> dict[str, Any]:
    total: dict[str, Any] = dict.fromkeys(COLUMNS)
    total |= {"patient": f"All {len(rows)}", "simulated": simulated, "method": rows[0]["method"]}
    for name in ("seizures", "caught", "false_alarms", "background_hours"):
        total[name] = sum(row[name] or 0 for row in rows)
    for name in ("time_in_warning", "auc", "balanced_accuracy"):
        known = [row[name] for row in rows if row[name] is not None]
        total[name] = mean(known) if known else None
    total["sensitivity"] = ratio(total["caught"], total["seizures"])
    if summaries.has_rate(total):
        total["fp_per_hour"] = total["false_alarms"] / total["background_hours"]
    return total


def as_csv(rows: Iterable[dict[str, Any]]) -> str:
    text = io.StringIO()
    writer = SafeWriter(text)
    writer.write(COLUMNS)
    for row in rows:
        writer.write([row[column] for column in COLUMNS])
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
