"""A page of EEG as a picture, for previews and for print."""

from html import escape

import numpy as np

from analysis.signal import montages
from analysis.signal.display import DisplayFilters, Trace, read_page
from analysis.signal.electrodes import side
from seizureweb.recordings.models import Recording

# Mid tones, since one picture serves the light and the dark theme.
_COLOURS = {"left": "#2f7fd6", "right": "#66707c", "midline": "#2b916c"}
_GREY, _RED = "#78828e", "#d9453f"
_NAMES_PX, _FOOT_PX, _LEAST_NAMED_ROW_PX = 68, 26, 9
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
    channels = recording.eeg.eeg_channels
    derivations = montages.montage(channels, montages.default_montage(channels))
    left, bottom = (_NAMES_PX, height - _FOOT_PX) if labels else (0, height)
    points = max(100, 3 * (width - left))
    traces = read_page(recording.eeg, derivations, start_s, duration_s, DisplayFilters(), points)
    if most_channels is not None:
        traces = _most_active(traces, most_channels)
    row_px, px_per_s = bottom / (len(traces) + 1), (width - left) / duration_s
    row_uv = _row_uv(traces)

    parts = [_grid(left, bottom, duration_s, px_per_s)] if labels else []
    for row, trace in enumerate(traces, 1):
        where = side(trace.name) or "midline"
        times_s = trace.start_s - start_s + trace.step_s * np.arange(len(trace.values_uv))
        # y grows downwards, so negative is up.
        line = _line(left + times_s * px_per_s, row_px * (row + trace.values_uv / row_uv))
        parts.append(
            f'<path class="{where}" d="{line}" fill="none" stroke="{_COLOURS[where]}" '
            f'stroke-width="0.8" stroke-linejoin="round"/>'
        )
        if labels and row % np.ceil(_LEAST_NAMED_ROW_PX / row_px) == 0:
            parts.append(_text(left - 6, row * row_px + 4, trace.name, "end", _COLOURS[where]))
    if onset_s is not None:
        x = left + (onset_s - start_s) * px_per_s
        parts.append(f'<path d="M{x:.1f},0V{height}" stroke="{_RED}" stroke-dasharray="4 3"/>')
        parts.append(_text(x + 4, height - 4, "Onset", "start", _RED))
    if labels:
        parts.append(_scale_bar(width, height, px_per_s, row_px / row_uv))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" '
        f'height="{height}" role="img" aria-label="{duration_s:g} s of EEG" '
        f'font-family="sans-serif" font-size="11">{"".join(parts)}</svg>'
    )


def _swing_uv(trace: Trace) -> float:
    """From trough to peak, leaving out the rare extremes."""
    values = trace.values_uv[np.isfinite(trace.values_uv)]
    return float(np.ptp(np.percentile(values, [2, 98]))) if len(values) else 0.0


def _most_active(traces: list[Trace], count: int) -> list[Trace]:
    ranked = np.argsort([-_swing_uv(trace) for trace in traces], kind="stable")
    return [traces[index] for index in sorted(ranked[:count])]


def _row_uv(traces: list[Trace]) -> float:
    """Microvolts between two baselines. One wild channel must not flatten the others."""
    swings = [swing for trace in traces if (swing := _swing_uv(trace))]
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


def _grid(left: float, bottom: float, duration_s: float, px_per_s: float) -> str:
    lines = "".join(f"M{left + s * px_per_s:.1f},0V{bottom}" for s in range(int(duration_s) + 1))
    return f'<path d="{lines}" stroke="{_GREY}" stroke-opacity="0.3" stroke-width="0.6"/>'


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
