"""The annotation signals of EDF+ and BDF+: each record's onset, and the events."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from analysis.errors import InputError
from analysis.io.edf_header import EdfHeader, decode
from analysis.io.recording import Event, Segment

_STAMP = re.compile(rb"([+-]\d{1,10}(?:[.,]\d*)?)(?:\x15(\d{0,10}(?:[.,]\d*)?))?")
_ONLY_ONSET = re.compile(rb"(\+\d{1,10}(?:\.\d*)?)\x14\x14")
# Writers round record onsets. A smaller step than this is no gap.
_JITTER_S = 0.02
_MAX_SEGMENTS = 100_000


@dataclass
class Timing:
    first_onset_s: float = 0.0  # of the first sample, after the header's start time
    segments: list[Segment] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_timing(path: Path, header: EdfHeader) -> Timing:
    """Segments and events, in seconds from the first sample."""
    if not any(signal.holds_annotations for signal in header.signals):
        if header.declared_discontinuous:
            raise InputError("The file says it has gaps (EDF+D) but does not say where.")
        return Timing(segments=[Segment(0.0, header.records * header.record_s)])

    onsets: list[float | None] = []
    events: list[Event] = []
    unreadable = 0
    for blocks in _record_blocks(path, header):
        record_onset = None
        for position, block in enumerate(blocks):
            onset, found, damaged = _parse_block(block)
            record_onset = onset if position == 0 else record_onset
            events += found
            unreadable += damaged
        onsets.append(record_onset)

    timing = Timing(first_onset_s=onsets[0] or 0.0)
    if unreadable:
        timing.warnings.append(f"{unreadable} annotations have no readable time and were skipped.")
    if any(not signal.holds_annotations for signal in header.signals):
        _find_segments(timing, onsets, header)
    else:
        timing.first_onset_s = 0.0
    timing.events = sorted(
        (Event(round(e.onset_s - timing.first_onset_s, 9), e.duration_s, e.text) for e in events),
        key=lambda event: event.onset_s,
    )
    return timing


def _record_blocks(path: Path, header: EdfHeader) -> Iterator[list[bytes]]:
    places = [
        (header.data_offset + signal.byte_offset, signal.samples_per_record * header.sample_bytes)
        for signal in header.signals
        if signal.holds_annotations
    ]
    with path.open("rb", buffering=0) as file:
        for record in range(header.records):
            blocks = []
            for offset, size in places:
                file.seek(offset + record * header.record_bytes)
                blocks.append(file.read(size).rstrip(b"\0"))
            yield blocks


def _parse_block(block: bytes) -> tuple[float | None, list[Event], int]:
    """A record's own onset, its events, and how many lists in it had no readable time."""
    if plain := _ONLY_ONSET.fullmatch(block):
        return float(plain[1]), [], 0
    record_onset, events, damaged = None, [], 0
    for position, entry in enumerate(filter(None, block.split(b"\0"))):
        head, *texts = entry.split(b"\x14")
        stamp = _STAMP.fullmatch(head.strip())
        if not stamp:
            damaged += 1
            continue
        if position == 0 and len(texts) > 1 and not texts[0]:
            record_onset = _seconds(stamp[1])
        for index, text in enumerate(texts):
            # Some devices leave out the zero byte between two lists.
            restart = _STAMP.fullmatch(text)
            if restart and any(texts[index + 1 : index + 2]):
                stamp = restart
            elif text:
                events.append(Event(_seconds(stamp[1]), _seconds(stamp[2]), decode(text)))
    return record_onset, events, damaged


def _seconds(text: bytes | None) -> float:
    return float(text.replace(b",", b".")) if text and text.strip(b".,") else 0.0


def _find_segments(timing: Timing, onsets: list[float | None], header: EdfHeader) -> None:
    segment_onset, length, mistimed = 0.0, 0, 0
    for record, onset in enumerate(onsets):
        expected = segment_onset + length * header.record_s
        step = None if onset is None else onset - timing.first_onset_s - expected
        if step is None or step < -_JITTER_S:
            if header.declared_discontinuous:
                problem = "has no onset" if step is None else "starts before the one before it ends"
                raise InputError(f"Data record {record + 1} {problem}, so its time is unknown.")
            mistimed += 1
        elif step > _JITTER_S:
            timing.segments.append(Segment(segment_onset, length * header.record_s))
            segment_onset, length = round(expected + step, 9), 0
        length += 1
    timing.segments.append(Segment(segment_onset, length * header.record_s))

    gaps = len(timing.segments) - 1
    if gaps >= _MAX_SEGMENTS:
        raise InputError(f"The file has {gaps:,} gaps; its record onsets cannot be right.")
    if mistimed:
        timing.warnings.append(
            f"{mistimed} data records have a missing or backward onset and were read as continuous."
        )
    if gaps and not header.declared_discontinuous:
        timing.warnings.append(
            f"The file says it is continuous but has {gaps} gap(s); they were kept as gaps."
        )
