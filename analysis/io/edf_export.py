"""A span of a recording as a streamed EDF+ file that identifies nobody."""

import math
import re
import unicodedata
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

from analysis.arrays import Floats
from analysis.errors import InputError
from analysis.io import channel_types
from analysis.io.edf.filled_gaps import GAP, sample_at
from analysis.io.edf.original_scales import original_scales
from analysis.io.edf.records import RecordPlan, as_stated, plan_records
from analysis.io.edf.writer import ONSET_BYTES, EdfLayout, OutputSignal, annotation, header_range
from analysis.io.recording import CHUNK_VALUES, Channel, Event, Recording, by_rate
from analysis.io.screening import BAD, UNCALIBRATED, uv_per_unit
from analysis.spans import TOLERANCE_S, Span, merge

PADDING = "Padding: not recorded signal"
MISSING = "Missing samples filled in: not recorded signal"
_WITHOUT_SIGNAL = ("dummy", UNCALIBRATED)
_MAX_FILLING_BYTES = 2 * 10**9
_LABEL_CHARACTERS, _UNIT_CHARACTERS = 16, 8
_PREFIXES = {
    channel_types.SCALP: "EEG",
    channel_types.DEPTH: "SEEG",
    channel_types.GRID: "ECoG",
    channel_types.ECG: "ECG",
    channel_types.EMG: "EMG",
    channel_types.EOG: "EOG",
    channel_types.OTHER: "Misc",
}
_OLD_PREFIX = re.compile(rf"^(POL|{'|'.join(_PREFIXES.values())}) +", re.IGNORECASE)


@dataclass(frozen=True)
class _Part:
    """Recorded samples of one channel, in its exported unit."""

    position: int  # of the channel, among those exported
    first: int  # from the export's first sample
    values: Floats


@dataclass(frozen=True)
class _Selection:
    recording: Recording
    channels: Sequence[Channel]
    plan: RecordPlan

    def per_record(self, rate_hz: float) -> int:
        return round(rate_hz * self.plan.record_s)

    def chunks(self) -> Iterator[range]:
        """Of records."""
        per_record = sum(self.per_record(channel.rate_hz) for channel in self.recording.channels)
        step, records = max(1, CHUNK_VALUES // 4 // per_record), self.plan.records
        return (range(done, min(done + step, records)) for done in range(0, records, step))

    def parts(self, records: range) -> Iterator[_Part]:
        positions = {channel.id: position for position, channel in enumerate(self.channels)}
        pieces, record_s = self.plan.pieces, self.plan.record_s
        # A record more on each side, for a slow channel's rounding.
        low = bisect_right(pieces, (records.start - 1) * record_s, key=lambda p: p.offset_s)
        high = bisect_right(pieces, (records.stop + 1) * record_s, key=lambda p: p.onset_s)
        for rate_hz, group in by_rate(self.channels).items():
            for piece in pieces[low:high]:
                at, skipped = sample_at(piece.onset_s, rate_hz), round(piece.first_s * rate_hz)
                left = self.recording.segment_samples(piece.segment, rate_hz) - skipped
                first = max(at, records.start * self.per_record(rate_hz))
                end = min(at + left, records.stop * self.per_record(rate_hz))
                if end > first:
                    ids = [channel.id for channel in group]
                    rows = self.recording.read(
                        ids, piece.segment, skipped + first - at, end - first
                    )
                    for channel, row in zip(group, rows, strict=True):
                        values = row.astype(np.float64) / _unit(channel)[1]
                        yield _Part(positions[channel.id], first, values)


def export_span(
    recording: Recording,
    onset_s: float,
    offset_s: float,
    events: Sequence[Event] = (),
    equipment: str = "X",
) -> Iterator[bytes]:
    """Export a span as EDF+ that identifies nobody, widened to whole data records.

    A gap is filled and annotated, so that every program shows the right times after it.
    The span is read twice: now, for each channel's range, and again as the bytes are taken.

    Parameters
    ----------
    recording
        All its channels that hold a calibrated signal are exported, EEG in µV.
    onset_s, offset_s
        Seconds from the recording's first sample.
    events
        Annotations to write, timed likewise and cut to the span. The recording's own `events` are
        not added.
    equipment
        The header's equipment field, where "X" means unknown.

    Returns
    -------
    pieces
        The file's bytes, in order. Its times count from its own first sample.

    Raises
    ------
    InputError
        If the span is empty or leaves the recording, there is no signal to export, or its gaps
        would take over 2 GB to fill.
    """
    selection = _select(recording, onset_s, offset_s)
    signals, missing = _survey(selection, _typed_label)
    return _written(selection, signals, missing, events, equipment)


def export_run(
    recording: Recording,
    span: Span,
    start: datetime | None,
    events: Sequence[Event] = (),
    equipment: str = "X",
) -> Iterator[bytes]:
    """As `export_span`, for a dataset whose tables give the channels' types.

    `start` is the clock at the recording's first sample. Samples that came as EDF keep their
    stored values. Nothing is read until the bytes are taken.
    """
    selection = _select(recording, *span)
    channels = selection.channels
    factors = {channel.id: channel.uv_per_unit / _unit(channel)[1] for channel in channels}
    scales = original_scales(recording, factors)
    # EDF holds nothing but numbers, so a file whose scales all stay need not be read twice.
    signals, missing = (
        ([_signal(selection, channel, plain_label, 0, 0) for channel in channels], [])
        if len(scales) == len(channels)
        else _survey(selection, plain_label)
    )
    for position, channel in enumerate(channels):
        if scale := scales.get(channel.id):
            signals[position] = replace(
                signals[position], physical_range=scale.physical, digital_range=scale.digital
            )
    start = start and start + timedelta(seconds=selection.plan.first_s)
    yield from _written(selection, signals, missing, events, equipment, start)


def exported_channels(recording: Recording) -> list[Channel]:
    return [channel for channel in recording.channels if channel.left_out not in _WITHOUT_SIGNAL]


def exported_unit(channel: Channel) -> str:
    return _unit(channel)[0][:_UNIT_CHARACTERS].strip()


def plain_label(channel: Channel) -> str:
    """One that a table can repeat letter for letter: with no quotation mark, and no formula."""
    label = _safe_label(channel)[:_LABEL_CHARACTERS].strip()
    return re.sub(r"^[-=+@']|\"", "_", label) or "_"


def _select(recording: Recording, onset_s: float, offset_s: float) -> _Selection:
    _check_span(recording, onset_s, offset_s)
    channels = exported_channels(recording)
    if not channels:
        raise InputError("The recording has no signal to export.")
    plan = plan_records(recording, [c.rate_hz for c in channels], onset_s, offset_s)
    _check_filling(plan, channels)
    return _Selection(recording, channels, plan)


def _written(
    selection: _Selection,
    signals: Sequence[OutputSignal],
    missing: Sequence[Span],
    events: Sequence[Event],
    equipment: str,
    start: datetime | None = None,
) -> Iterator[bytes]:
    plan = selection.plan
    # The header has whole seconds. In EDF+, all times in the file count from there.
    lag_s = start.microsecond / 1e6 if start else 0.0
    notes = [Event(event.onset_s - plan.first_s, event.duration_s, event.text) for event in events]
    notes += [*_unrecorded(plan), *(Event(a, b - a, MISSING) for a, b in missing)]
    blocks = _annotation_blocks(notes, plan.duration_s, plan.records, lag_s)
    layout = EdfLayout(
        signals,
        plan.records,
        record_s=float(as_stated(np.array(plan.record_s))),
        start=start,
        equipment=equipment,
        annotation_bytes=ONSET_BYTES + 2 * math.ceil(max(map(len, blocks), default=0) / 2),
    )
    return _stream(selection, layout, blocks, lag_s)


def _check_span(recording: Recording, onset_s: float, offset_s: float) -> None:
    if not (math.isfinite(onset_s) and math.isfinite(offset_s)):
        raise InputError("The span's start and end must be numbers of seconds.")
    if offset_s <= onset_s:
        raise InputError("The span must end after it starts.")
    if not 0 <= onset_s < recording.duration_s or offset_s > recording.duration_s + TOLERANCE_S:
        length = f"{recording.duration_s:.3f}".rstrip("0").rstrip(".")
        raise InputError(f"The span must lie within the recording, from 0 to {length} s.")


def _check_filling(plan: RecordPlan, channels: Sequence[Channel]) -> None:
    gaps = [event for event in _unrecorded(plan) if event.text == GAP]
    size = 2 * sum(gap.duration_s for gap in gaps) * sum(channel.rate_hz for channel in channels)
    if size > _MAX_FILLING_BYTES:
        longest = max(gaps, key=lambda gap: gap.duration_s)
        onset_s = plan.first_s + longest.onset_s
        raise InputError(
            f"Filling this span's gaps would take {size / 1e9:,.1f} GB. Export each side of the "
            f"longest alone: it lasts from {onset_s:.0f} to {onset_s + longest.duration_s:.0f} s."
        )


def _safe_label(channel: Channel) -> str:
    # A reader would take a signal of that name for the annotations.
    return _ascii(channel.label).replace("DF Annotations", "DF_Annotations")


def _typed_label(channel: Channel) -> str:
    """EDF has no field for a type, so one that the name may not show goes in front of it."""
    label = _safe_label(channel)
    hidden_type = channel.stated_type or (channel.type if channel.is_contact else "")
    if not (prefix := _PREFIXES.get(hidden_type)):
        return label
    typed = f"{prefix} {_OLD_PREFIX.sub('', label)}"
    says_it = re.match(rf"{prefix}(?![a-z])", label, re.IGNORECASE)
    return label if says_it or len(typed) > _LABEL_CHARACTERS else typed


def _unit(channel: Channel) -> tuple[str, float]:
    """The exported unit, and how many of the values that the recording gives make one."""
    scale = uv_per_unit(channel.unit)
    if channel.left_out in ("", BAD) or scale == 1:
        return "uV", 1.0
    return _ascii(channel.unit), scale or 1.0


def _ascii(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text.replace("°", "deg")).replace("μ", "u")
    return "".join(c if " " <= c <= "~" else "_" for c in plain if not unicodedata.combining(c))


def _survey(
    selection: _Selection, label_of: Callable[[Channel], str]
) -> tuple[list[OutputSignal], list[Span]]:
    """Each channel with the range that it uses, and the time in which samples are no numbers."""
    channels = selection.channels
    lows, highs = [math.inf] * len(channels), [-math.inf] * len(channels)
    missing: list[Span] = []
    for part in (part for records in selection.chunks() for part in selection.parts(records)):
        index, values = part.position, part.values
        finite = np.isfinite(values)
        if not finite.all():
            edges = np.flatnonzero(np.diff(~finite, prepend=False, append=False))
            edges_s = ((part.first + edges) / channels[index].rate_hz).tolist()
            runs = zip(edges_s[::2], edges_s[1::2], strict=True)
            missing = merge([*missing, *runs], closer_than_s=1.0)
            values = values[finite]
        lows[index] = values.min(initial=lows[index])
        highs[index] = values.max(initial=highs[index])
    signals = [
        _signal(selection, channel, label_of, low, high)
        for channel, low, high in zip(channels, lows, highs, strict=True)
    ]
    return signals, missing


def _signal(
    selection: _Selection,
    channel: Channel,
    label_of: Callable[[Channel], str],
    low: float,
    high: float,
) -> OutputSignal:
    return OutputSignal(
        label_of(channel),
        selection.per_record(channel.rate_hz),
        unit=_unit(channel)[0],
        physical_range=header_range(low, high) if low <= high else header_range(0, 0),
    )


def _unrecorded(plan: RecordPlan) -> Iterator[Event]:
    stretches = [(a.offset_s, b.onset_s, GAP) for a, b in pairwise(plan.pieces)]
    stretches.append((plan.pieces[-1].offset_s, plan.duration_s, PADDING))
    return (Event(a, b - a, text) for a, b, text in stretches if b - a > 1e-6)


def _annotation_blocks(
    events: Sequence[Event], end_s: float, records: int, lag_s: float
) -> list[bytes]:
    """What each of the first records carries. Every record is as large as the fullest."""
    encoded = []
    for event in sorted(events, key=lambda event: event.onset_s):
        onset_s, offset_s = max(event.onset_s, 0.0), min(event.onset_s + event.duration_s, end_s)
        if offset_s > onset_s or (not event.duration_s and 0 <= event.onset_s < end_s):
            encoded.append(annotation(lag_s + onset_s, offset_s - onset_s, event.text))
    each = max(1, math.ceil(len(encoded) / records))
    return [b"".join(encoded[first : first + each]) for first in range(0, len(encoded), each)]


def _stream(
    selection: _Selection, layout: EdfLayout, blocks: Sequence[bytes], lag_s: float
) -> Iterator[bytes]:
    """Zero stands in for what was not recorded; the writer moves it into the channel's range."""
    yield layout.header()
    for records in selection.chunks():
        signals = [np.zeros(len(records) * signal.samples_per_record) for signal in layout.signals]
        for part in selection.parts(records):
            place = part.first - records.start * layout.signals[part.position].samples_per_record
            recorded = np.where(np.isfinite(part.values), part.values, 0.0)
            signals[part.position][place : place + len(recorded)] = recorded
        onset_s = round(lag_s + records.start * layout.record_s, 6)
        yield b"".join(layout.encode(onset_s, signals, blocks[records.start : records.stop]))
