"""EDF, EDF+ and BDF recordings, read by slice."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.io.edf_annotations import read_timing
from analysis.io.edf_header import EdfHeader, SignalHeader, read_header
from analysis.io.limits import DEFAULT_LIMITS, Limits
from analysis.io.recording import Channel, Recording
from analysis.io.screening import UNCALIBRATED


@dataclass(frozen=True)
class EdfSource:
    path: Path
    header: EdfHeader

    @property
    def signals(self) -> list[SignalHeader]:
        return [signal for signal in self.header.signals if not signal.holds_annotations]

    def read(self, channel_ids: Sequence[int], first: int, count: int) -> Floats:
        every_signal = self.signals
        signals = [every_signal[i] for i in channel_ids]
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
            stored = raw[:, signal.byte_offset :][:, : per_record * self.header.sample_bytes]
            digital = stored.view("<i2") if self.header.sample_bytes == 2 else _int24(stored)
            np.multiply(digital, np.float32(signal.gain), out=row, casting="unsafe")
            row += np.float32(signal.bias)
        return values.reshape(len(signals), -1)[:, skipped : skipped + count]


def _int24(stored: Ints) -> Ints:
    low, middle, high = stored[:, 0::3], stored[:, 1::3], stored[:, 2::3].view(np.int8)
    return (high.astype(np.int32) << 16) | (middle.astype(np.int32) << 8) | low


def open_edf_source(path: Path, limits: Limits = DEFAULT_LIMITS) -> EdfSource:
    return EdfSource(path, read_header(path, limits))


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
            left_out="" if signal.gain else UNCALIBRATED,
        )
        for index, signal in enumerate(source.signals)
    )
    return Recording(
        format="EDF" if header.sample_bytes == 2 else "BDF",
        source=source,
        channels=channels,
        segments=tuple(timing.segments),
        start=header.start and header.start + timedelta(seconds=timing.first_onset_s),
        events=tuple(timing.events),
        warnings=(*header.warnings, *timing.warnings),
    )
