"""The 2014 paper's studies: which features CFS chooses (its Tables 1 and 3), and its Figure 2."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from analysis.arrays import Floats
from analysis.charts import Chart, Series, Value
from analysis.errors import InputError, MissingDataError
from analysis.evaluation.study import Study, StudyInput
from analysis.features import FeatureSpec
from analysis.methods.hilbert_bayes import features as hht
from analysis.methods.hilbert_bayes.method import HilbertBayes
from analysis.patient import Annotated
from analysis.signal.montages import derive
from analysis.signal.windows import iter_windows
from analysis.targets import POSITIVE
from analysis.timeline import Timeline, Track
from analysis.training import train

# These keep the charts of one window under 300 kB of JSON.
_TIME_CELLS, _TRACE_POINTS = 120, 10_000


def cfs_frequencies(given: StudyInput) -> list[Chart]:
    """In how many folds CFS chose each feature, and the totals by kind, band and channel."""
    # A budget would only add inner fits, which change no selection.
    method = replace(cast(HilbertBayes, given.method), cfs=True, budget_fp_h=0.0)
    spec = given.patient.spec_for(method)
    chosen = _chosen_by_fold(method, spec, given)
    counts = Counter(column for columns in chosen for column in columns)
    layout, bands = spec.layout, hht.band_names(spec.rate_hz)
    grid = np.reshape([counts[column] for column in layout.columns], (len(layout.channels), -1))
    by_name = grid.sum(axis=0)
    by_kind_and_band = by_name[1:].reshape(len(hht.KINDS), len(bands))

    def bars(title: str, names: Sequence[str], totals: list[Value]) -> Chart:
        series = [Series("Times chosen", list(names), totals)]
        return Chart("bar", f"Chosen features by {title.lower()}", title, "Times chosen", series)

    return [
        Chart(
            "table",
            "Features that CFS chose most often",
            columns=["Feature", f"Folds of {len(chosen)}"],
            cells=[[column, count] for column, count in counts.most_common()],
            note=f"CFS ran on the training windows of each of {len(chosen)} folds, and kept "
            f"{counts.total() / len(chosen):.1f} of {grid.size} features on average. "
            f"It never chose {grid.size - len(counts)} of them.",
        ),
        bars(
            "Kind",
            [hht.TOTAL, *hht.KINDS],
            [int(by_name[0]), *by_kind_and_band.sum(axis=1).tolist()],
        ),
        bars("Band", bands, by_kind_and_band.sum(axis=0).tolist()),
        bars("Channel", layout.channels, grid.sum(axis=1).tolist()),
        Chart(
            "heatmap",
            "How often each feature was chosen",
            "Feature",
            "Channel",
            rows=list(layout.channels),
            columns=list(layout.names),
            cells=grid.tolist(),
            value_label=f"Folds of {len(chosen)}",
        ),
    ]


def _chosen_by_fold(method: HilbertBayes, spec: FeatureSpec, given: StudyInput) -> list[list[str]]:
    from analysis.evaluation.cross_validation import folds_for  # loads scikit-learn

    timeline = given.patient.timeline(spec)
    folds = folds_for(method, spec, timeline)
    chosen = []
    for fold in folds:
        chosen.append(train(method, spec, timeline, allowed=fold.train).learned["features"])
        given.on_progress(len(chosen) / len(folds))
    return chosen


def window_spectrum(given: StudyInput) -> list[Chart]:
    """The first channel's Hilbert spectrum and modes, at `given.moment` or in an example window."""
    spec = given.patient.spec_for(given.method)
    recording, row = (
        _window_at(given, spec, *given.moment) if given.moment else _example(given, spec)
    )
    channel = spec.channels[0]
    derivation = derive(recording.eeg.eeg_channels, [channel])[channel]
    timing, lead_s = (spec.window_s, spec.step_s, spec.rate_hz), spec.definition.lead_s
    (windows,) = iter_windows(
        recording.eeg, [derivation], *timing, lead_s=lead_s, rows=range(row, row + 1)
    )
    signal = hht.notched(windows[0, 0], spec.sampling)
    modes, residue = hht.decompose(signal)
    start_s = float(spec.starts_s(recording.eeg.segments)[row])
    times_s = start_s + np.arange(len(signal)) / spec.rate_hz
    end_s = start_s + spec.window_s
    where = f"{channel} in recording {recording.name}, from {start_s:.10g} s to {end_s:.10g} s."
    traces = {f"IMF {number}": mode for number, mode in enumerate(modes, start=1)}
    given.on_progress(1.0)
    return [
        _spectrum_chart(modes, times_s, spec.rate_hz, where),
        _modes_chart({"EEG": signal, **traces, "Residue": residue}, times_s, where),
    ]


def _window_at(
    given: StudyInput, spec: FeatureSpec, name: str, time_s: float
) -> tuple[Annotated, int]:
    """The recording, and the number of its window whose middle is nearest to `time_s`."""
    if name not in given.patient.recordings:
        raise InputError(f'{given.patient.code} has no recording "{name}".')
    recording = given.patient.recordings[name]
    spec.require(recording.eeg.eeg_channels)
    distance_s = np.abs(spec.starts_s(recording.eeg.segments) + spec.window_s / 2 - time_s)
    # Whole windows leave up to a step uncovered at the end of a recording.
    if not np.any(distance_s <= spec.window_s / 2 + spec.step_s):
        raise MissingDataError(
            f"{name} has no {spec.window_s:g} s of unbroken signal at {time_s:.10g} s."
        )
    return recording, int(np.argmin(distance_s))


def _example(given: StudyInput, spec: FeatureSpec) -> tuple[Annotated, int]:
    """The first preictal window, or else the first of all. No features are computed for it."""
    refused, tracks = given.patient.refused(spec), []
    for r in given.patient.recordings.values():
        starts_s = spec.starts_s(r.eeg.segments)
        if r.name not in refused:
            nothing = np.empty((len(starts_s), 0))
            tracks.append(
                Track(r.name, r.start, r.eeg.spans, r.marks, starts_s, nothing, r.is_clip)
            )
    if not any(len(track.window_starts_s) for track in tracks):
        raise MissingDataError(f"No recording has {spec.window_s:g} s of unbroken signal.")
    timeline = Timeline(tracks, spec.window_s)
    row = int(np.argmax(given.method.labels(timeline).classes == POSITIVE))
    track = int(timeline.locate(np.array([row]))[0][0])
    recording = given.patient.recordings[timeline.tracks[track].name]
    return recording, row - timeline.rows_of(track).start


def _spectrum_chart(modes: Floats, times_s: Floats, rate_hz: float, where: str) -> Chart:
    edges_hz = np.arange(np.ceil(hht.band_edges_hz(rate_hz)[-1]) + 1)
    spectrum = hht.hilbert_spectrum(modes, rate_hz, edges_hz)
    cells = np.array_split(np.arange(len(times_s)), min(_TIME_CELLS, len(times_s)))
    energy = np.column_stack([spectrum[:, cell].mean(axis=1) for cell in cells])
    return Chart(
        "heatmap",
        "Hilbert spectrum",
        "Time (s)",
        "Frequency (Hz)",
        rows=(edges_hz[:-1] + 0.5).tolist(),
        columns=[round(float(times_s[cell].mean()), 3) for cell in cells],
        cells=[[round(10 * float(np.log10(e)), 1) if e else None for e in row] for row in energy],
        value_label="Energy (dB re 1 µV²)",
        note=f"{where} A cell is empty where no mode passes through it.",
    )


def _modes_chart(traces: dict[str, Floats], times_s: Floats, where: str) -> Chart:
    stretches = min(len(times_s), _TRACE_POINTS // (2 * len(traces)))
    pieces = np.array_split(np.arange(len(times_s)), stretches)
    series = []
    for place, (name, trace) in enumerate(traces.items()):
        # The extremes of each stretch keep the envelope, where plain thinning would alias.
        kept = np.unique([(p[trace[p].argmin()], p[trace[p].argmax()]) for p in pieces])
        peak = float(np.abs(trace).max())
        heights = 0.45 * trace[kept] / (peak or 1.0) - place
        label = f"{name} (peak {peak:.1f} µV)"
        series.append(Series(label, times_s[kept].round(3).tolist(), heights.round(2).tolist()))
    return Chart(
        "line",
        "Intrinsic mode functions",
        "Time (s)",
        "Each trace scaled to its own peak",
        series,
        note=f"{where} The notched EEG is on top, and is the sum of the traces below it.",
    )


STUDIES = (
    Study(
        "cfs-frequencies", "How often CFS chooses each feature", "hilbert-bayes", cfs_frequencies
    ),
    Study(
        "hilbert-spectrum",
        "Hilbert spectrum of a window",
        "hilbert-bayes",
        window_spectrum,
        uses_moment=True,
        any_classifier=True,
    ),
)
