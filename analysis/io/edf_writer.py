"""Writes EDF+ in a stream, with nothing in the header that identifies a person."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from analysis.arrays import Floats
from analysis.io.edf_header import BLOCK_BYTES, MONTHS, SIGNAL_FIELDS

DIGITAL_PEAK = 32767
ONSET_BYTES = 24


@dataclass(frozen=True)
class OutputSignal:
    label: str
    samples_per_record: int
    peak_uv: int  # larger values are clipped


@dataclass(frozen=True)
class EdfLayout:
    signals: Sequence[OutputSignal]
    records: int
    record_s: float = 1.0
    start: datetime | None = None
    equipment: str = "X"
    continuous: bool = True
    annotation_bytes: int = ONSET_BYTES  # per record; even

    def header(self) -> bytes:
        start = self.start or datetime(1985, 1, 1)
        date = f"{start.day:02}-{MONTHS[start.month - 1]}-{start.year}" if self.start else "X"
        rows = [self._signal_fields(signal) for signal in self.signals]
        rows.append(
            ("EDF Annotations", "", "", -1, 1, -32768, 32767, "", self.annotation_bytes // 2, "")
        )
        fields = [
            ("0", 8),
            ("X X X X", 80),
            (f"Startdate {date} X X {self.equipment}", 80),
            (f"{start:%d.%m.%y%H.%M.%S}", 16),
            (BLOCK_BYTES * (len(rows) + 1), 8),
            ("EDF+C" if self.continuous else "EDF+D", 44),
            (self.records, 8),
            (f"{self.record_s:.8f}"[:8].rstrip("0").rstrip("."), 8),
            (len(rows), 4),
        ]
        for column, width in enumerate(SIGNAL_FIELDS.values()):
            fields += [(row[column], width) for row in rows]
        return b"".join(
            str(value).encode("ascii", "replace")[:width].ljust(width) for value, width in fields
        )

    @staticmethod
    def _signal_fields(signal: OutputSignal) -> tuple[str | int, ...]:
        scale = (-signal.peak_uv, signal.peak_uv, -DIGITAL_PEAK, DIGITAL_PEAK)
        return (signal.label, "", "uV", *scale, "", signal.samples_per_record, "")

    def encode(self, onset_s: float, signals_uv: Sequence[Floats]) -> Iterator[bytes]:
        """Whole data records that follow each other from `onset_s`."""
        columns = []
        for signal, values in zip(self.signals, signals_uv, strict=True):
            scaled = np.rint(values * np.float32(DIGITAL_PEAK / signal.peak_uv))
            digital = np.clip(scaled, -DIGITAL_PEAK, DIGITAL_PEAK).astype("<i2")
            columns.append(digital.reshape(-1, signal.samples_per_record))
        for index, record in enumerate(np.hstack(columns)):
            stamp = time_stamp(onset_s + index * self.record_s) + b"\x14\x14\0"
            yield record.tobytes() + stamp.ljust(self.annotation_bytes, b"\0")


def time_stamp(seconds: float) -> bytes:
    return f"{seconds:+.6f}".rstrip("0").rstrip(".").encode()
