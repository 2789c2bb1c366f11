"""An experiment's charts. Each function takes one of `Results.parts`."""

from collections.abc import Sequence
from statistics import mean
from typing import Any

import numpy as np

from analysis.active.strategies import strategy_title
from analysis.charts import Chart, Marker, Series, Value
from analysis.experiments.figures import Figure
from analysis.experiments.measuring import STRATEGIES, Outcome
from analysis.experiments.results import Results
from analysis.experiments.statistics import mean_interval
from analysis.metrics.events import has_rate
from analysis.targets import PREDICTION

_POINTS = (*np.linspace(0.05, 0.95, 19).round(2).tolist(), 0.97, 0.99, 0.997, 0.999, 1.0)
_FALSE_POSITIVE_SHARES = (
    0,
    0.005,
    0.01,
    0.02,
    0.03,
    0.05,
    0.075,
    0.1,
    0.15,
    0.2,
    0.3,
    0.5,
    0.75,
    1,
)
_MIN_SPECIFICITY = 0.5
_USABLE_FP_H = 0.15  # by Karuppiah Ramachandran et al. 2018


def by_patient(part: Results, figure: Figure) -> Chart:
    values = {method: part.values(method, figure.key) for method in part.methods}
    codes = [code for code in part.patients if any(code in own for own in values.values())]
    series = [
        Series(method, [*codes], [own.get(code) for code in codes])
        for method, own in values.items()
        if own
    ]
    return Chart("scatter", f"{figure.title} by patient", "Patient", figure.title, series)


def means(part: Results, figure: Figure) -> Chart:
    rows = [row for row in part.means() if row["figure"] == figure.key]
    series = [
        Series(row["method"], [row["method"]], [row["mean"]], *ends)
        for row in rows
        for ends in [([], []) if row["low"] is None else ([row["low"]], [row["high"]])]
    ]
    note = "The bars are 95% intervals. Whether two methods differ is for the paired test to say."
    return Chart("scatter", f"{figure.title}, mean", "Method", figure.title, series, note=note)


def trade_offs(part: Results) -> list[Chart]:
    """Sensitivity against false alarms, or on windows where there is no rate of false alarms."""
    rated = {
        method: own
        for method in part.methods
        if (own := [o for o in part.measured(method) if o.figures and has_rate(o.figures)])
    }
    curves = {method: _pooled_curve(own) for method, own in rated.items()}
    curves = {method: curve for method, curve in curves.items() if curve}
    if not curves:
        return _window_curves(part)

    def chart(key: str, x_label: str, against: str, remark: str, markers: list[Marker]) -> Chart:
        series = [
            Series(method, [at[key] for at in curve], [at["sensitivity"] for at in curve])
            for method, curve in curves.items()
        ]
        note = (
            "Seizures, alarms and hours are summed over the patients who have an FP/h, at one "
            f"operating point for all. The best point of a curve is an optimistic figure. {remark}"
        )
        labels = (f"Sensitivity against {against}", x_label, "Share of seizures caught")
        return Chart("line", *labels, series, note=note.strip(), markers=markers, y_from_zero=True)

    if part.outcomes[0].purpose != PREDICTION:
        return [chart("fp_per_hour", "False alarms an hour", "FP/h", "", [])]
    remark = "A long warning counts once, so read it beside the time in warning."
    usable = [Marker(_USABLE_FP_H, f"{_USABLE_FP_H} an hour")]
    return [
        chart("fp_per_hour", "False warnings an hour", "FP/h", remark, usable),
        chart("time_in_warning", "Share of time in warning", "time in warning", "", []),
    ]


def _pooled_curve(outcomes: Sequence[Outcome]) -> list[dict[str, Any]]:
    """From the strictest point, and only while most negative windows stay under it.

    Beyond that false alarms run together, and an alarm that is always on would look good.
    """
    figures = [outcome.figures or {} for outcome in outcomes]
    seizures, background, tested = (
        sum(own[key] for own in figures) for key in ("seizures", "background_hours", "tested_hours")
    )
    if not seizures:
        return []
    curve = []
    for point in reversed(_POINTS):
        # Each patient's curve has points of its own, and all end at 1.
        rows = [next(r for r in o.details["curve"] if r["point"] >= point) for o in outcomes]
        left_alone = [row["window_specificity"] for row in rows]
        if mean(1.0 if share is None else share for share in left_alone) < _MIN_SPECIFICITY:
            break
        warned = (
            (row["time_in_warning"] or 0) * own["tested_hours"]
            for row, own in zip(rows, figures, strict=True)
        )
        curve.append(
            {
                "sensitivity": sum(row["caught"] for row in rows) / seizures,
                "fp_per_hour": sum(row["false_alarms"] for row in rows) / background,
                "time_in_warning": sum(warned) / tested,
            }
        )
    return curve


def _window_curves(part: Results) -> list[Chart]:
    series = []
    for method in part.methods:
        rocs = [o.details["roc"] for o in part.measured(method) if o.details["roc"]["fpr"]]
        if rocs:
            reached = [np.interp(_FALSE_POSITIVE_SHARES, roc["fpr"], roc["tpr"]) for roc in rocs]
            series.append(_across_patients(method, _FALSE_POSITIVE_SHARES, reached))
    note = f"No patient has an FP/h, so this is the mean ROC curve of windows.{_bands(series)}"
    labels = ("Share of negative windows called positive", "Window sensitivity")
    title = "Sensitivity against false-positive windows"
    return [Chart("line", title, *labels, series, note=note)] if series else []


def label_complexity(part: Results) -> list[Chart]:
    """A chart for each method that has curves."""
    charts = []
    for method in part.methods:
        found = (outcome.label_curves for outcome in part.outcomes if outcome.method == method)
        if not (own := [curves for curves in found if "strategies" in curves]):
            continue
        percents = [round(100 * share, 1) for share in own[0]["shares"]]
        series = [
            _across_patients(
                strategy_title(name, part.outcomes[0].purpose),
                percents,
                [curves["strategies"][name] for curves in own],
            )
            for name in STRATEGIES
            if name in own[0]["strategies"]
        ]
        full: list[Value] = [mean(curves["all_labels"] for curves in own)]
        note = (
            f"Mean of {len(own)} patient{'s' * (len(own) > 1)}.{_bands(series)} Annotations answer "
            f"for the expert, from a mean pool of {mean(c['pool'] for c in own):,.0f} windows. "
            "Windows are tested unsmoothed in held-out blocks of the same patient, whatever the "
            "protocol."
        )
        series.append(Series("All labels", [*percents], full * len(percents)))
        title = f"AUC against labels: {method}"
        charts.append(Chart("line", title, "Labeled (% of the pool)", "AUC", series, note=note))
    return charts


def _bands(series: Sequence[Series]) -> str:
    return " Bands are 95% intervals over patients." * any(each.low for each in series)


def _across_patients(name: str, x: Sequence[float], curves: Sequence[Any]) -> Series:
    """Of shares, so the interval ends at 0 and 1."""
    columns = np.array(curves).T
    ends = np.clip([found for column in columns if (found := mean_interval(column))], 0, 1)
    return Series(name, [*x], columns.mean(axis=1).tolist(), *ends.T.tolist())
