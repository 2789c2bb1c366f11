"""The dataset's TSV files."""

import io
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from string import ascii_lowercase

from analysis.io import channel_types
from analysis.io.edf_export import exported_channels, exported_unit, plain_label
from analysis.io.lists import exports
from analysis.io.lists.model import ListedEvent
from analysis.io.lists.spreadsheet_text import SafeWriter
from analysis.io.recording import Recording
from analysis.spans import Span

BIDS_TYPES = {
    channel_types.SCALP: "EEG",
    channel_types.DEPTH: "SEEG",
    channel_types.GRID: "ECOG",
    channel_types.ECG: "ECG",
    channel_types.EMG: "EMG",
    channel_types.EOG: "EOG",
    channel_types.OTHER: "MISC",
}
_SKIPPED = "BAD_ACQ_SKIP"  # MNE's name for time with no signal


@dataclass(frozen=True)
class Detection:
    """An alarm, or its part in one run, in seconds from that run's first sample."""

    span: Span
    confidence: float | None
    detector: str


def channels_tsv(recording: Recording) -> bytes:
    channels = exported_channels(recording)
    names = _numbered([plain_label(channel) for channel in channels])
    rows = (
        (name, BIDS_TYPES[c.type], exported_unit(c) or "n/a", round(c.rate_hz, 6), _status(c.bad))
        for name, c in zip(names, channels, strict=True)
    )
    return _tsv(("name", "type", "units", "sampling_frequency", "status"), rows)


def _status(bad: bool) -> str:
    return "bad" if bad else "good"


def _numbered(labels: Sequence[str]) -> list[str]:
    """BIDS wants unique names, and mne-bids those that MNE gives namesakes: T8-P8-0, T8-P8-1."""
    names, uses, seen = list(labels), Counter(labels), Counter[str]()
    for position, label in enumerate(labels):
        if uses[label] > 1:
            choices = (f"{label}-{ending}" for ending in (seen[label], *ascii_lowercase))
            names[position] = next((name for name in choices if name not in names), label)
            seen[label] += 1
    return names


def participants_tsv(labels: Iterable[str]) -> bytes:
    return _tsv(("participant_id",), ([f"sub-{label}"] for label in labels))


def reference_tsv(run: exports.ExportedRecording, gaps: Iterable[Span]) -> bytes:
    """Our `events.tsv` less its free text, with the gaps, and with MNE's `trial_type`."""
    skipped = [ListedEvent("", exports.NO_EVENTS, a, round(b - a, 6), "n/a") for a, b in gaps]
    coded, names = exports.CODED_COLUMNS, {exports.NO_EVENTS: _SKIPPED}
    rows = (
        (*exports.tsv_row(event, run, coded), names.get(event.kind, event.kind))
        for event in sorted([*run.events, *skipped], key=lambda e: (e.onset_s, -e.duration_s))
    )
    return _tsv((*exports.SZCORE_COLUMNS, *exports.OWN_COLUMNS, *coded, "trial_type"), rows)


def hypothesis_tsv(alarms: Iterable[Detection], start: datetime | None, duration_s: float) -> bytes:
    """With no alarm, one `bckg` row: the scorer takes a run's length from the first."""
    ending = exports.szcore_ending(start, duration_s)
    rows: list[tuple[object, ...]] = []
    for alarm in sorted(alarms, key=lambda alarm: alarm.span):
        onset_s, offset_s = alarm.span
        confidence = "n/a" if alarm.confidence is None else round(alarm.confidence, 4)
        times = (round(onset_s, 6), round(offset_s - onset_s, 6))
        rows.append((*times, "sz", confidence, *ending, alarm.detector))
    silence = (0.0, float(duration_s), "bckg", "n/a", *ending, "n/a")
    return _tsv((*exports.SZCORE_COLUMNS, exports.DETECTOR), rows or [silence])


def _tsv(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    writer = SafeWriter(text, "\t")
    for row in (columns, *rows):
        writer.write(row)
    return text.getvalue().encode()
