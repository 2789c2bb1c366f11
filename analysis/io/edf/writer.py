"""Writes EDF+ in a stream, with nothing in the header that identifies a person."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

import numpy as np

from analysis.arrays import Floats
from analysis.io.edf.header import BLOCK_BYTES, MONTHS, SIGNAL_FIELDS

DIGITAL_PEAK = 32767
ONSET_BYTES = 24


@dataclass(frozen=True)
class OutputSignal:
    label: str
    samples_per_record: int
    peak_uv: int = DIGITAL_PEAK  # larger values are clipped
    unit: str = "uV"
    physical_range: tuple[str, str] | None = None  # from `header_range`; replaces the peak
    digital_range: tuple[int, int] = (-DIGITAL_PEAK, DIGITAL_PEAK)

    @property
    def limits(self) -> tuple[str, str]:
        return self.physical_range or (str(-self.peak_uv), str(self.peak_uv))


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
        scale = (*signal.limits, *signal.digital_range)
        return (signal.label, "", signal.unit, *scale, "", signal.samples_per_record, "")

    def encode(
        self, onset_s: float, signals_uv: Sequence[Floats], annotations: Sequence[bytes] = ()
    ) -> Iterator[bytes]:
        """Whole data records that follow each other from `onset_s`.

        The first of them each carry an entry of `annotations`.
        """
        columns = []
        for signal, values in zip(self.signals, signals_uv, strict=True):
            low, high = map(float, signal.limits)
            lowest, highest = signal.digital_range
            steps_per_unit = np.float32((highest - lowest) / (high - low))
            scaled = np.rint((values - (low + high) / 2) * steps_per_unit + (lowest + highest) / 2)
            # A range that was taken over from a file can be narrower than that file's values.
            floor = -DIGITAL_PEAK - (lowest != -DIGITAL_PEAK)
            digital = np.clip(scaled, floor, DIGITAL_PEAK).astype("<i2")
            columns.append(digital.reshape(-1, signal.samples_per_record))
        for index, record in enumerate(np.hstack(columns)):
            stamp = time_stamp(onset_s + index * self.record_s) + b"\x14\x14\0"
            block = stamp + b"".join(annotations[index : index + 1])
            yield record.tobytes() + block.ljust(self.annotation_bytes, b"\0")


def time_stamp(seconds: float) -> bytes:
    return f"{seconds:+.6f}".rstrip("0").rstrip(".").encode()


def annotation(onset_s: float, duration_s: float, text: str) -> bytes:
    """One event. Control characters would end it early, so they become spaces."""
    words = re.sub(r"[\x00-\x1f]+", " ", text).strip() or "Event"
    length = b"\x15" + time_stamp(duration_s)[1:] if duration_s > 0 else b""
    return time_stamp(onset_s) + length + b"\x14" + words.encode("utf-8", "replace") + b"\x14\0"


def header_range(low: float, high: float) -> tuple[str, str]:
    """The narrowest range around `low` and `high` that the header's eight characters can state."""
    if low == high:
        margin = max(1.0, abs(low) / 1000)
        low, high = low - margin, high + margin
    return _header_number(low, ROUND_FLOOR), _header_number(high, ROUND_CEILING)


def _header_number(value: float, rounding: str) -> str:
    exact = Decimal(value)
    exponent = max(-6, exact.adjusted() - 7)
    while True:
        digits = int(exact.scaleb(-exponent).to_integral_value(rounding))
        text = f"{digits}e{exponent}" if exponent > 0 else f"{Decimal(digits).scaleb(exponent):f}"
        if len(text) <= 8:
            return text
        exponent += 1
