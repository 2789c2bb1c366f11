"""A span of a recording as a streamed EDF+ file that identifies nobody."""

import math
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.errors import InputError
from analysis.io.edf.records import Piece, as_stated, plan_records
from analysis.io.edf.writer import ONSET_BYTES, EdfLayout, OutputSignal, annotation, header_range
from analysis.io.recording import CHUNK_VALUES, Channel, Event, Recording, by_rate
from analysis.io.screening import UNCALIBRATED, uv_per_unit
from analysis.spans import TOLERANCE_S, Span, merge

PADDING = "Padding: not recorded signal"
MISSING = "Missing samples filled in: not recorded signal"
_WITHOUT_SIGNAL = ("dummy", UNCALIBRATED)


@dataclass(frozen=True)
class _Chunk:
    onset_s: float  # from the recording's start
    records: int
    signals: list[Floats]  # in the exported units; short of the records where a segment ends


@dataclass(frozen=True)
class _Selection:
    recording: Recording
    channels: Sequence[Channel]
    record_s: float
    pieces: Sequence[Piece]

    def per_record(self, rate_hz: float) -> int:
        return round(rate_hz * self.record_s)

    def span_of(self, piece: Piece) -> Span:
        onset_s = self.recording.segments[piece.segment].onset_s + piece.first_s
        return onset_s, onset_s + piece.records * self.record_s

    def chunks(self, piece: Piece) -> Iterator[_Chunk]:
        per_record = sum(self.per_record(channel.rate_hz) for channel in self.recording.channels)
        step = max(1, CHUNK_VALUES // 4 // per_record)
        for done in range(0, piece.records, step):
            records, signals = min(step, piece.records - done), {}
            for rate_hz, group in by_rate(self.channels).items():
                first = round(piece.first_s * rate_hz) + done * self.per_record(rate_hz)
                left = self.recording.segment_samples(piece.segment, rate_hz) - first
                count = min(records * self.per_record(rate_hz), left)
                rows: Floats = np.empty((len(group), 0))
                if count > 0:
                    rows = self.recording.read([c.id for c in group], piece.segment, first, count)
                for channel, row in zip(group, rows, strict=True):
                    signals[channel.id] = row.astype(np.float64) / _unit(channel)[1]
            onset_s = self.span_of(piece)[0] + done * self.record_s
            yield _Chunk(onset_s, records, [signals[channel.id] for channel in self.channels])


def export_span(
    recording: Recording,
    onset_s: float,
    offset_s: float,
    events: Sequence[Event] = (),
    equipment: str = "X",
) -> Iterator[bytes]:
    """Export a span as EDF+ that identifies nobody, widened to whole data records.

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
        If the span is empty or leaves the recording, or there is no signal to export.
    """
    _check_span(recording, onset_s, offset_s)
    channels = [c for c in recording.channels if c.left_out not in _WITHOUT_SIGNAL]
    if not channels:
        raise InputError("The recording has no signal to export.")
    plan = plan_records(recording, [c.rate_hz for c in channels], onset_s, offset_s)
    selection = _Selection(recording, channels, *plan)
    signals, missing = _survey(selection)

    first_s = selection.span_of(selection.pieces[0])[0]
    last_s = selection.span_of(selection.pieces[-1])[1]
    notes = [*events, *_padding(selection), *(Event(a, b - a, MISSING) for a, b in missing)]
    records = sum(piece.records for piece in selection.pieces)
    blocks = _annotation_blocks(notes, first_s, last_s, records)
    layout = EdfLayout(
        signals,
        records,
        record_s=float(as_stated(np.array(selection.record_s))),
        equipment=equipment,
        continuous=len(selection.pieces) == 1,
        annotation_bytes=ONSET_BYTES + 2 * math.ceil(max(map(len, blocks), default=0) / 2),
    )
    return _stream(selection, layout, blocks)


def _check_span(recording: Recording, onset_s: float, offset_s: float) -> None:
    if not (math.isfinite(onset_s) and math.isfinite(offset_s)):
        raise InputError("The span's start and end must be numbers of seconds.")
    if offset_s <= onset_s:
        raise InputError("The span must end after it starts.")
    if not 0 <= onset_s < recording.duration_s or offset_s > recording.duration_s + TOLERANCE_S:
        length = f"{recording.duration_s:.3f}".rstrip("0").rstrip(".")
        raise InputError(f"The span must lie within the recording, from 0 to {length} s.")


def _unit(channel: Channel) -> tuple[str, float]:
    """The exported unit, and how many of the values that the recording gives make one."""
    scale = uv_per_unit(channel.unit)
    if not channel.left_out or scale == 1:
        return "uV", 1.0
    return _ascii(channel.unit), scale or 1.0


def _ascii(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text.replace("°", "deg")).replace("μ", "u")
    return "".join(c if " " <= c <= "~" else "_" for c in plain if not unicodedata.combining(c))


def _survey(selection: _Selection) -> tuple[list[OutputSignal], list[Span]]:
    """Each channel with the range that it uses, and the time in which samples are no numbers."""
    channels = selection.channels
    lows, highs = [math.inf] * len(channels), [-math.inf] * len(channels)
    missing: list[Span] = []
    for chunk in (chunk for piece in selection.pieces for chunk in selection.chunks(piece)):
        for index, (channel, values) in enumerate(zip(channels, chunk.signals, strict=True)):
            finite = np.isfinite(values)
            if not finite.all():
                edges = np.flatnonzero(np.diff(~finite, prepend=False, append=False))
                edges_s = (chunk.onset_s + edges / channel.rate_hz).tolist()
                runs = zip(edges_s[::2], edges_s[1::2], strict=True)
                missing = merge([*missing, *runs], closer_than_s=1.0)
                values = values[finite]
            lows[index] = values.min(initial=lows[index])
            highs[index] = values.max(initial=highs[index])
    signals = [
        OutputSignal(
            # A reader would take a signal of that name for the annotations.
            _ascii(channel.label).replace("DF Annotations", "DF_Annotations"),
            selection.per_record(channel.rate_hz),
            unit=_unit(channel)[0],
            physical_range=header_range(low, high) if low <= high else header_range(0, 0),
        )
        for channel, low, high in zip(channels, lows, highs, strict=True)
    ]
    return signals, missing


def _padding(selection: _Selection) -> Iterator[Event]:
    for piece in selection.pieces:
        recorded_s = selection.recording.segments[piece.segment].offset_s
        extra_s = selection.span_of(piece)[1] - recorded_s
        if extra_s > 1e-6:
            yield Event(recorded_s, extra_s, PADDING)


def _annotation_blocks(
    events: Sequence[Event], first_s: float, last_s: float, records: int
) -> list[bytes]:
    """What each of the first records carries. Every record is as large as the fullest."""
    encoded = []
    for event in sorted(events, key=lambda event: event.onset_s):
        onset_s = max(event.onset_s, first_s)
        offset_s = min(event.onset_s + event.duration_s, last_s)
        if offset_s > onset_s or (not event.duration_s and first_s <= event.onset_s < last_s):
            encoded.append(annotation(onset_s - first_s, offset_s - onset_s, event.text))
    each = max(1, math.ceil(len(encoded) / records))
    return [b"".join(encoded[first : first + each]) for first in range(0, len(encoded), each)]


def _stream(selection: _Selection, layout: EdfLayout, blocks: Sequence[bytes]) -> Iterator[bytes]:
    yield layout.header()
    first_s = selection.span_of(selection.pieces[0])[0]
    written, onset_s = 0, 0.0
    for piece in selection.pieces:
        onset_s = max(onset_s, round(selection.span_of(piece)[0] - first_s, 6))
        for chunk in selection.chunks(piece):
            signals = [
                _filled(values, chunk.records * signal.samples_per_record)
                for signal, values in zip(layout.signals, chunk.signals, strict=True)
            ]
            yield b"".join(layout.encode(onset_s, signals, blocks[written:][: chunk.records]))
            written += chunk.records
            onset_s = round(onset_s + chunk.records * layout.record_s, 6)


def _filled(values: Floats, length: int) -> Floats:
    """Zero stands in for what was not recorded; the writer moves it into the channel's range."""
    return np.pad(np.where(np.isfinite(values), values, 0.0), (0, length - len(values)))
