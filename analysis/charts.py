"""Results that are meant to be drawn, as plain values that go into JSON. NaN is never one."""

from dataclasses import dataclass, field
from typing import Literal

Value = float | str | None


@dataclass(frozen=True)
class Series:
    """One line, set of points or set of bars in a `Chart`, whose labels give the units.

    Attributes
    ----------
    name
        Shown in the legend.
    x, y
        An entry per point. None is an undefined value.
    low, high
        The ends of each point's interval in `y`, or empty.
    """

    name: str
    x: list[Value]
    y: list[Value]
    low: list[Value] = field(default_factory=list)
    high: list[Value] = field(default_factory=list)


@dataclass(frozen=True)
class Marker:
    """A value that a `Chart` points out on its x axis.

    Attributes
    ----------
    x
        In the units of the axis.
    text
        Written beside it.
    """

    x: float
    text: str


@dataclass(frozen=True)
class Chart:
    """A plot or a table, described without a drawing library.

    Attributes
    ----------
    kind
        "line", "scatter" and "bar" draw `series` as they are. In a "box", each series has group
        names in `x` and a sample of values in `y`. A "head" has one series, with channel names in
        `x` and their values in `y`. "heatmap" and "table" draw `cells`.
    title, x_label, y_label
        Text for the reader, with any units.
    series
        Empty for a heatmap or a table.
    rows, columns
        Where a heatmap's cells lie on its axes. A table has its headings in `columns`.
    cells
        Indexed as `cells[row][column]`.
    value_label
        What the colour of a heatmap or a head stands for.
    log_x
        Whether the x axis is logarithmic.
    note
        How it was measured, and how to read it.
    markers
        Drawn as upright lines.
    y_from_zero
        Whether the y axis begins at zero, so that small differences look small.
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
    note: str = ""
    markers: list[Marker] = field(default_factory=list)
    y_from_zero: bool = False
