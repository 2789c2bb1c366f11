"""A page of EEG as a picture, for previews and for print."""

import math
from dataclasses import replace
from html import escape
from itertools import pairwise

import numpy as np

from analysis.arrays import Floats
from analysis.electrodes import inputs, side
from analysis.io.channel_types import ECG
from analysis.signal import montages
from analysis.signal.display import Trace
from seizureweb.recordings.models import Recording
from seizureweb.recordings.viewer.stay_page import read_stay
from seizureweb.web.formatting import elapsed

PICTURE_PX = 500  # the height of a report's
# Mid tones, since one picture serves the light and the dark theme.
_COLOURS = {"left": "#2f7fd6", "right": "#66707c", "midline": "#2b916c"}
_GREY, _RED = "#78828e", "#d9453f"
_NAMES_PX, _AXIS_PX, _FOOT_PX, _MIN_NAMED_ROW_PX = 68, 16, 26, 9
_MIN_TICK_PX, _HALF_TIME_PX = 62, 28
_CHAIN_GAP = 0.45  # of a row, as in the viewer
_SCALES_UV = [step * 10**power for power in range(7) for step in (1, 2, 5)]


def trace_svg(
    recording: Recording,
    start_s: float,
    duration_s: float = 10,
    *,
    most_channels: int | None = None,
    width: int = 900,
    height: int = 420,
    labels: bool = True,
    onset_s: float | None = None,
) -> str:
    """The default montage and filters, negative up, with one gain that is fitted to the page."""
    left, bottom = (_NAMES_PX, height - _AXIS_PX - _FOOT_PX) if labels else (0, height)
    points = max(100, 3 * (width - left))
    page = read_stay(recording, start_s, duration_s, points, signals=ECG if labels else "")
    traces = page.traces
    if most_channels is not None:
        traces = _most_active(traces, most_channels)
    row_uv = _row_uv(traces)
    traces = [*traces, *(_fitted(ecg, row_uv) for _, ecg in page.others[:1])]
    about = [page.intracranial.get(trace.name, {}) for trace in traces]
    rows = (
        _rows(traces, [own.get("shaft", "") for own in about])
        if labels
        else range(1, len(traces) + 1)
    )
    row_px, px_per_s = bottom / (max(rows, default=0) + 1), (width - left) / duration_s

    parts = [_time_axis(recording, start_s, duration_s, bottom, px_per_s)] if labels else []
    for number, (row, trace) in enumerate(zip(rows, traces, strict=True), 1):
        where = side(trace.name) or "midline"
        times_s = trace.start_s - start_s + trace.step_s * np.arange(len(trace.values_uv))
        # y grows downwards, so negative is up.
        line = _line(left + times_s * px_per_s, row_px * (row + trace.values_uv / row_uv))
        parts.append(
            f'<path class="{where}" d="{line}" fill="none" stroke="{_COLOURS[where]}" '
            f'stroke-width="0.8" stroke-linejoin="round"/>'
        )
        if labels and number % np.ceil(_MIN_NAMED_ROW_PX / row_px) == 0:
            name = about[number - 1].get("label", trace.name)
            parts.append(_text(left - 6, row * row_px + 4, name, "end", _COLOURS[where]))
    if onset_s is not None:
        x = left + (onset_s - start_s) * px_per_s
        parts.append(f'<path d="M{x:.1f},0V{bottom}" stroke="{_RED}" stroke-dasharray="4 3"/>')
        parts.append(_text(x + 4, 10, "Onset", "start", _RED))
    if page.damaged:
        parts.append(_text(width / 2, bottom / 2, "The EEG file is damaged", "middle", _GREY))
    if labels:
        caption = _caption(page.montage, page.not_shown)
        caption += ". The ECG is positive up, and not to scale" if page.others else ""
        parts.append(_text(left, height - 4, caption, "start", _GREY))
        parts.append(_scale_bar(width, height, px_per_s, row_px / row_uv))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" '
        f'height="{height}" role="img" aria-label="{duration_s:g} s of EEG" '
        f'font-family="sans-serif" font-size="11">{"".join(parts)}</svg>'
    )


def _fitted(trace: Trace, row_uv: float) -> Trace:
    """Positive up, as an ECG is read."""
    peak = np.nanmax(np.abs(trace.values_uv), initial=1e-9)
    return replace(trace, values_uv=trace.values_uv * (-0.8 * row_uv / peak))


def _rows(traces: list[Trace], shafts: list[str]) -> list[float]:
    """In rows from the top. A bipolar chain that ends or breaks is followed by a gap."""
    follows = [
        shaft == before if shaft else inputs(a.name)[1] == inputs(b.name)[0]
        for (a, before), (b, shaft) in pairwise(zip(traces, shafts, strict=True))
    ]
    gap = _CHAIN_GAP if any(follows) else 0
    steps = [1, *(1 if follow else 1 + gap for follow in follows)]
    return list(np.cumsum(steps[: len(traces)], dtype=float))


def _caption(montage: str, absent: list[str]) -> str:
    return montages.MONTAGES[montage] + (f", without {', '.join(absent)}" if absent else "")


def _swings_uv(traces: list[Trace]) -> Floats:
    """Of each, from trough to peak, leaving out the rare extremes."""
    recorded = [trace.values_uv[np.isfinite(trace.values_uv)] for trace in traces]
    swings = np.zeros(len(traces))
    for length in {len(values) for values in recorded} - {0}:
        alike = [n for n, values in enumerate(recorded) if len(values) == length]
        low, high = np.percentile(np.sort([recorded[n] for n in alike]), [2, 98], axis=1)
        swings[alike] = high - low
    return swings


def _most_active(traces: list[Trace], count: int) -> list[Trace]:
    ranked = np.argsort(-_swings_uv(traces), kind="stable")
    return [traces[index] for index in sorted(ranked[:count])]


def _row_uv(traces: list[Trace]) -> float:
    """Microvolts between two baselines. One wild channel must not flatten the others."""
    swings = [swing for swing in _swings_uv(traces) if swing]
    return max(10.0, 0.9 * float(np.percentile(swings, 75))) if swings else 100.0


def _line(x: np.ndarray, y: np.ndarray) -> str:
    """A subpath for each recorded stretch, so that a gap stays empty."""
    recorded = np.flatnonzero(np.isfinite(y))
    stretches = np.split(recorded, np.flatnonzero(np.diff(recorded) > 1) + 1)
    return "".join(
        "M" + " ".join(map("{:.1f},{:.1f}".format, x[rows].tolist(), y[rows].tolist()))
        for rows in stretches
        if len(rows)
    )


def _time_axis(
    recording: Recording, start_s: float, duration_s: float, bottom: float, px_per_s: float
) -> str:
    """A line at each whole second of the ward's clock, or of elapsed time if there is none."""
    phase_s = recording.start.microsecond / 1e6 if recording.start else 0
    every = next((step for step in (1, 2, 5) if step * px_per_s >= _MIN_TICK_PX), 10)
    first, last = math.ceil(start_s + phase_s), math.floor(start_s + duration_s + phase_s)
    lines = times = ""
    for second in range(first, last + 1):
        time_s = second - phase_s
        x = _NAMES_PX + (time_s - start_s) * px_per_s
        lines += f"M{x:.1f},0V{bottom}"
        fits = (start_s + duration_s - time_s) * px_per_s >= _HALF_TIME_PX
        if (
            fits
            and second % every == 0
            and (recording.start or 0 <= time_s <= recording.duration_s)
        ):
            clock = recording.clock_at(time_s)
            text = f"{clock:%H:%M:%S}" if clock else elapsed(time_s)
            times += _text(x, bottom + _AXIS_PX - 4, text, "middle", _GREY)
    return f'<path d="{lines}" stroke="{_GREY}" stroke-opacity="0.3" stroke-width="0.6"/>{times}'


def _scale_bar(width: int, height: int, px_per_s: float, px_per_uv: float) -> str:
    fitting = [scale for scale in _SCALES_UV if scale * px_per_uv <= _FOOT_PX]
    scale_uv = max(fitting, default=_SCALES_UV[0])
    x, y = width - 64, height - 2
    bar = f"M{x - px_per_s:.1f},{y}H{x}v{-scale_uv * px_per_uv:.1f}"
    return (
        f'<path class="scale" d="{bar}" fill="none" stroke="{_GREY}" stroke-width="1.5"/>'
        + _text(x - px_per_s / 2, y - 4, "1 s", "middle", _GREY)
        + _text(x + 5, y - 2, f"{scale_uv} µV", "start", _GREY)
    )


def _text(x: float, y: float, text: str, anchor: str, colour: str) -> str:
    shown = escape("".join(filter(str.isprintable, text)))
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" fill="{colour}">{shown}</text>'
