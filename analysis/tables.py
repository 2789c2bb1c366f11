"""Results as tidy tables: one observation a row, in a form that `pandas.DataFrame` takes as it is.

Times are seconds from the first sample of the row's recording.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import chain, count, zip_longest
from typing import Any

import numpy as np

from analysis.alarms import Alarm
from analysis.arrays import Ints
from analysis.base import Method
from analysis.charts import Chart
from analysis.errors import InputError
from analysis.features import FeatureSpec
from analysis.model import Model
from analysis.targets import Target, WindowLabels
from analysis.timeline import Timeline

__all__ = ["alarm_table", "chart_table", "feature_table", "figure_row", "score_table"]

# Columns of one length, by name.
Table = dict[str, Any]

_PREFIXES = {"windows": "window_", "clips": "clip_"}


def figure_row(figures: Mapping[str, Any]) -> dict[str, Any]:
    """An evaluation's figures as one flat row. A list of these is a table.

    An interval becomes two columns, as in `sensitivity_low` and `sensitivity_high`. The figures
    over windows begin with `window_`, and those over clips, if there are any, with `clip_`.

    Parameters
    ----------
    figures
        What `HeldOut.figures` gave, also after a trip through JSON.

    Examples
    --------
    >>> figure_row({"sensitivity_interval": [0.5, 1.0], "windows": {"mcc": 0.8}, "clips": None})
    {'sensitivity_low': 0.5, 'sensitivity_high': 1.0, 'window_mcc': 0.8}
    """
    row: dict[str, Any] = {}
    for name, value in figures.items():
        if name == "intervals":
            row |= figure_row({f"{figure}_interval": ends for figure, ends in value.items()})
        elif name.endswith("_interval"):
            figure = name.removesuffix("_interval")
            row[f"{figure}_low"], row[f"{figure}_high"] = value or (None, None)
        elif name in _PREFIXES or isinstance(value, Mapping):
            prefix = _PREFIXES.get(name, f"{name}_")
            row |= {prefix + inner: each for inner, each in figure_row(value or {}).items()}
        else:
            row[name] = value
    return row


def window_table(timeline: Timeline, rows: Ints, target: Target, labels: WindowLabels) -> Table:
    """Where some windows lie, and what is known of them. An unknown class is None."""
    tracks, start_s = timeline.locate(rows)
    return {
        "recording": np.array([track.name for track in timeline.tracks], dtype=object)[tracks],
        "start_s": start_s,
        "end_s": np.round(timeline.end_s[rows] - timeline.offsets_s[tracks], 4),
        "class": np.array([*target.class_names, None], dtype=object)[labels.classes[rows]],
        "reviewed": labels.reviewed[rows],
    }


def feature_table(
    method: Method, spec: FeatureSpec, timeline: Timeline, rows: Ints | None = None
) -> Table:
    """A row for each window, with a column for each feature.

    Parameters
    ----------
    method
        Decides each window's class.
    spec, timeline
        The method's features and the windows that hold them, from `Patient.spec_for` and
        `Patient.timeline`.
    rows
        The numbers of the windows; by default, all.

    Returns
    -------
    table
        `recording`, `start_s`, `end_s`, `class` (None if unknown), `reviewed`, and then the
        unscaled features, named as in `spec.names`.

    Raises
    ------
    InputError
        If the timeline holds other features.
    """
    _require_features(spec, timeline)
    rows = np.arange(len(timeline)) if rows is None else rows
    windows = window_table(timeline, rows, method.target(), method.labels(timeline))
    return windows | dict(zip(_distinct(spec.names), timeline.features(rows).T, strict=True))


def score_table(model: Model, timeline: Timeline) -> Table:
    """A row for each window that a model scores. For held-out scores see `HeldOut.score_table`.

    Parameters
    ----------
    model
        As `train` gives it.
    timeline
        Holds its features, as `patient.timeline(model.spec)` does.

    Returns
    -------
    table
        `recording`, `start_s`, `end_s`, `class` (None if unknown), `reviewed`, `score` from 0 to 1,
        and `positive`, which says whether that reaches the model's threshold.

    Raises
    ------
    InputError
        If the timeline holds other features.
    """
    _require_features(model.spec, timeline)
    rows = model.scorable(timeline)
    scored = model.score(timeline, rows)
    windows = window_table(timeline, rows, model.target, model.target.label(timeline))
    return windows | {"score": scored.scores, "positive": scored.positive}


def alarm_table(alarms: Sequence[Alarm], timeline: Timeline) -> Table:
    """A row for each alarm, in the recording in which it begins. It can outlast that one.

    Parameters
    ----------
    alarms
        From `HeldOut.alarms` or `Scored.alarms`.
    timeline
        The one that was scored.

    Returns
    -------
    table
        `recording`, `onset_s`, `offset_s`, `raised_s` and `peak`, as in `Alarm`.
    """
    tracks = [timeline.track_at(alarm.onset_s) for alarm in alarms]
    table: Table = {"recording": [timeline.tracks[track].name for track in tracks]}
    for name in ("onset_s", "offset_s", "raised_s"):
        on_axis_s = np.array([getattr(alarm, name) for alarm in alarms], dtype=float)
        table[name] = np.round(on_axis_s - timeline.offsets_s[tracks], 4)
    return table | {"peak": np.array([alarm.peak for alarm in alarms], dtype=float)}


def chart_table(chart: Chart) -> Table:
    """A row for each point of a chart, or cell of a heatmap. A chart that is a table stays one.

    Columns are named after the chart's labels, units included. Points also have their `series`,
    and, where they have intervals, columns that end in `_low` and `_high`.

    Parameters
    ----------
    chart
        One of those that a study gives.

    Examples
    --------
    >>> from analysis.charts import Chart, Series
    >>> chart_table(Chart("line", "", "Window (s)", "AUC", [Series("SVM", [2, 4], [0.8, 0.9])]))
    {'series': ['SVM', 'SVM'], 'window_s': [2, 4], 'auc': [0.8, 0.9]}
    """
    rows: Sequence[Sequence[Any]]
    if chart.kind == "table":
        labels, rows = [str(heading) for heading in chart.columns], chart.cells
    elif chart.kind == "heatmap":
        labels = [chart.y_label or "row", chart.x_label or "column", chart.value_label or "value"]
        rows = [
            (row, column, cell)
            for row, cells in zip(chart.rows, chart.cells, strict=True)
            for column, cell in zip(chart.columns, cells, strict=True)
        ]
    else:
        x = chart.x_label or {"head": "channel", "box": "group"}.get(chart.kind, "x")
        y = chart.y_label or chart.value_label or "value"
        has_intervals = any(series.low for series in chart.series)
        labels = ["series", x, y, *([f"{y} low", f"{y} high"] if has_intervals else [])]
        rows = [
            (series.name, *point)
            for series in chart.series
            for point in zip_longest(series.x, series.y, series.low, series.high)
        ]
    names = _distinct([_column_name(label) for label in labels])
    return {name: [row[place] for row in rows] for place, name in enumerate(names)}


def _require_features(spec: FeatureSpec, timeline: Timeline) -> None:
    if (timeline.tracks[0].features.shape[1], timeline.window_s) != (
        len(spec.names),
        spec.window_s,
    ):
        raise InputError("The timeline holds other features. Make it by patient.timeline(spec).")


def _column_name(label: str) -> str:
    return re.sub(r"\W+", "_", label.lower().replace("%", " percent ")).strip("_") or "name"


def _distinct(names: Sequence[str]) -> list[str]:
    """Or one column would replace another."""
    taken: dict[str, None] = {}
    for name in names:
        numbered = (f"{name}_{number}" for number in count(2))
        taken[next(each for each in chain([name], numbered) if each not in taken)] = None
    return list(taken)
