"""Results that are meant to be drawn, as plain values that go into JSON. NaN is never one."""

from dataclasses import dataclass, field
from typing import Literal

Value = float | str | None


@dataclass(frozen=True)
class Series:
    name: str
    x: list[Value]
    y: list[Value]
    low: list[Value] = field(default_factory=list)  # with `high`, each point's interval
    high: list[Value] = field(default_factory=list)


@dataclass(frozen=True)
class Chart:
    """By `kind`:

    - line, scatter, bar: `series` as they are.
    - box: each series has group names in `x` and a sample of values in `y`.
    - head: one series, with channel names in `x` and their values in `y`.
    - heatmap: `cells[row][column]`, at `rows` and `columns`; `value_label` names the colour.
    - table: `cells` under the headings `columns`.
    """

    kind: Literal["line", "scatter", "bar", "box", "head", "heatmap", "table"]
    title: str
    x_label: str = ""
    y_label: str = ""
    series: list[Series] = field(default_factory=list)
    rows: list[Value] = field(default_factory=list)
    columns: list[Value] = field(default_factory=list)
    cells: list[list[Value]] = field(default_factory=list)
    value_label: str = ""
    log_x: bool = False
    note: str = ""  # how it was measured, and how to read it
