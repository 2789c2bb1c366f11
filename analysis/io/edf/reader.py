"""EDF, EDF+ and BDF recordings, read by slice."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.errors import InputError
from analysis.io.edf.annotations import read_timing
from analysis.io.edf.clip_marks import as_marked_clip
from analysis.io.edf.filled_gaps import without_filled_gaps
from analysis.io.edf.header import (
    BLOCK_BYTES,
    EdfHeader,
    SignalHeader,
    looks_like_edf,
    read_header,
    record_windows,
)
from analysis.io.head import Head
from analysis.io.limits import DEFAULT_LIMITS, NO_LIMITS, Limits
from analysis.io.recording import LAYOUT_VERSION, Channel, Recording
from analysis.io.request import Request

# A longer data record is not read whole: it can hold minutes of hundreds of channels.
_MAX_WHOLE_RECORD_BYTES = 4 * 2**20


@dataclass(frozen=True)
class EdfSource:
    path: Path
    header: EdfHeader

    @cached_property
    def signals(self) -> list[SignalHeader]:
        return [signal for signal in self.header.signals if not signal.holds_annotations]

    def layout(self) -> dict[str, Any]:
        return {"version": LAYOUT_VERSION, "kind": "edf"}

    def share_calibration(self, one_id: int, other_id: int) -> bool:
        one, other = self.signals[one_id], self.signals[other_id]
        return (one.gain, one.bias) == (other.gain, other.bias)

    def store_same_bytes(self, one_id: int, other_id: int) -> bool:
        one, other = (self.header.place(self.signals[i]) for i in (one_id, other_id))
        return all(
            np.array_equal(records[:, one], records[:, other])
            for records in record_windows(self.path, self.header)
        )

    def read(self, channel_ids: Sequence[int], first: int, count: int) -> Floats:
        every_signal = self.signals
        signals = [every_signal[i] for i in channel_ids]
        if self.header.record_bytes > _MAX_WHOLE_RECORD_BYTES:
            return self._read_inside_records(signals, first, count)
        per_record = signals[0].samples_per_record
        first_record, skipped = divmod(first, per_record)
        records = -(-(skipped + count) // per_record)
        raw = np.fromfile(
            self.path,
            dtype=np.uint8,
            count=records * self.header.record_bytes,
            offset=self.header.data_offset + first_record * self.header.record_bytes,
        ).reshape(records, self.header.record_bytes)

        values = np.empty((len(signals), records, per_record), dtype=np.float32)
        for row, signal in zip(values, signals, strict=True):
            self._calibrate(raw[:, self.header.place(signal)], signal, row)
        return values.reshape(len(signals), records * per_record)[:, skipped : skipped + count]

    def _read_inside_records(self, signals: list[SignalHeader], first: int, count: int) -> Floats:
        header, per_record = self.header, signals[0].samples_per_record
        values = np.empty((len(signals), count), dtype=np.float32)
        with self.path.open("rb") as file:
            for record in range(first // per_record, -(-(first + count) // per_record)):
                begin = max(first, record * per_record)
                end = min(first + count, (record + 1) * per_record)
                offset = header.data_offset + record * header.record_bytes
                offset += begin % per_record * header.sample_bytes
                for row, signal in zip(values[:, None], signals, strict=True):
                    file.seek(offset + signal.byte_offset)
                    stored = np.frombuffer(file.read((end - begin) * header.sample_bytes), np.uint8)
                    self._calibrate(stored[None], signal, row[:, begin - first : end - first])
        return values

    def _calibrate(self, stored: Ints, signal: SignalHeader, out: Floats) -> None:
        """`stored` is (records, bytes), and `out` is (records, samples)."""
        digital = stored.view("<i2") if self.header.sample_bytes == 2 else _int24(stored)
        out[:] = digital  # quicker apart than as a part of the product
        # An uncalibrated signal gives its counts, which a person may know how to scale.
        out *= np.float32(signal.gain or 1)
        out += np.float32(signal.bias)


def _int24(stored: Ints) -> Ints:
    low, middle, high = stored[:, 0::3], stored[:, 1::3], stored[:, 2::3].view(np.int8)
    return (high.astype(np.int32) << 16) | (middle.astype(np.int32) << 8) | low


def open_edf_source(path: Path, limits: Limits = DEFAULT_LIMITS) -> EdfSource:
    return EdfSource(path, read_header(path, limits))


def marks(head: Head) -> bool:
    return looks_like_edf(head.content[:BLOCK_BYTES])


def holds_signals(path: Path) -> bool:
    """A file of annotations alone is a list. A damaged one is a recording that will be refused."""
    try:
        return bool(open_edf_source(path, NO_LIMITS).signals)
    except InputError:
        return True


def read(request: Request) -> Recording:
    return read_edf(request.file.path, request.limits)


def read_edf(path: Path, limits: Limits = DEFAULT_LIMITS) -> Recording:
    source = open_edf_source(path, limits)
    header = source.header
    timing = read_timing(path, header)
    channels = tuple(
        Channel(
            id=index,
            label=signal.label,
            rate_hz=signal.samples_per_record / header.record_s,
            samples=signal.samples_per_record * header.records,
            unit=signal.unit,
            gain=1.0 if signal.gain else 0.0,
        )
        for index, signal in enumerate(source.signals)
    )
    recording = Recording(
        format="EDF" if header.sample_bytes == 2 else "BDF",
        source=source,
        channels=channels,
        segments=tuple(timing.segments),
        start=header.start and header.start + timedelta(seconds=timing.first_onset_s),
        events=tuple(timing.events),
        warnings=(*header.warnings, *timing.warnings),
        simulated=header.simulated,
    )
    return as_marked_clip(without_filled_gaps(recording))
