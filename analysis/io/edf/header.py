"""The header of an EDF or BDF file, read leniently and checked strictly."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from pathlib import Path

import numpy as np

from analysis.arrays import Ints
from analysis.errors import InputError
from analysis.io.dates import full_year
from analysis.io.encodings import decode_field
from analysis.io.limits import Limits
from analysis.io.numbers import plain_number
from analysis.io.starts import known_start

BLOCK_BYTES = 256
SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "prefilter": 80,
    "samples per record": 8,
    "reserved": 32,
}
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
SIMULATED = "simulated"  # as the equipment
_RANGES = ("physical minimum", "physical maximum", "digital minimum", "digital maximum")
_MAX_RECORD_BYTES = 512 * 2**20
_MAX_PHYSICAL = 1e12
_WINDOW_BYTES = 16 * 2**20
_WINDOW_RECORDS = 2**14


@dataclass(frozen=True)
class SignalHeader:
    label: str
    unit: str
    gain: float  # physical = digital * gain + bias; 0 where the header gives no scale
    bias: float
    samples_per_record: int
    byte_offset: int  # inside a record
    ranges: tuple[str, ...] = ()  # as written: the physical minimum and maximum, then the digital

    @property
    def holds_annotations(self) -> bool:
        return self.label.casefold() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class EdfHeader:
    sample_bytes: int  # 2 in EDF, 3 in BDF
    declared_discontinuous: bool
    start: datetime | None
    record_s: float
    record_bytes: int
    records: int
    signals: tuple[SignalHeader, ...]
    warnings: tuple[str, ...]
    simulated: bool

    @property
    def data_offset(self) -> int:
        return BLOCK_BYTES * (len(self.signals) + 1)

    def place(self, signal: SignalHeader) -> slice:
        """The signal's bytes inside a record."""
        size = signal.samples_per_record * self.sample_bytes
        return slice(signal.byte_offset, signal.byte_offset + size)


def record_windows(path: Path, header: EdfHeader) -> Iterator[Ints]:
    """All data records as (records, bytes), mapped a window at a time.

    Mapping spares copying the bytes that are not looked at; the window bounds resident memory.
    """
    step = min(max(1, _WINDOW_BYTES // header.record_bytes), _WINDOW_RECORDS)
    with path.open("rb") as file:
        for first in range(0, header.records, step):
            shape = (min(step, header.records - first), header.record_bytes)
            offset = header.data_offset + first * header.record_bytes
            yield np.asarray(np.memmap(file, np.uint8, "r", offset, shape))


def looks_like_edf(head: bytes) -> bool:
    """`head` is the file's first block. A table of numbers may begin with a padded 0 as well."""
    if head[:8] == b"\xffBIOSEMI":
        return True
    is_table = b"\n" in head or re.fullmatch(rb"[-+\d.eE\s]{256}", head[:BLOCK_BYTES])
    has_date = re.fullmatch(rb"(\d\d\D\d\d\D\d\d){2}", head[168:184])
    if head[:8].strip(b" \0") == b"0":
        return bool(has_date or not is_table)
    # Emotiv writes a version of its own. The header's length then shows it to be EDF.
    length, count = (plain_number(_text(field)) for field in (head[184:192], head[252:256]))
    is_version = re.fullmatch(rb"[\w. \0]{8}", head[:8])
    return bool(has_date and is_version) and length == BLOCK_BYTES * (count + 1)


def read_header(path: Path, limits: Limits) -> EdfHeader:
    size = path.stat().st_size
    limits.check_recording_bytes(size)
    with path.open("rb") as file:
        main = file.read(BLOCK_BYTES)
        if not looks_like_edf(main) or len(main) < BLOCK_BYTES:
            raise InputError("This is not an EEG recording: it has no whole EDF or BDF header.")
        count = _positive_integer(_text(main[252:256]), "number of signals")
        block = file.read(BLOCK_BYTES * count)
    if len(block) < BLOCK_BYTES * count:
        raise InputError(f"The file ends inside its header, which announces {count} signals.")

    sample_bytes = 3 if main[0] == 0xFF else 2
    signals = _signals(block, count, sample_bytes)
    record_bytes = sum(signal.samples_per_record for signal in signals) * sample_bytes
    record_s = _number(_text(main[244:252]), "record duration")
    _check_sizes(signals, record_s, record_bytes, limits)

    records, spare = divmod(size - BLOCK_BYTES * (count + 1), record_bytes)
    if not records:
        raise InputError("The file has a header but not one whole data record.")
    start = _start(_text(main[168:176]), _text(main[176:184]), _text(main[88:168]))
    warnings = _size_warnings(_text(main[236:244]), records, spare, record_s)
    if _text(main[184:192]) != str(BLOCK_BYTES * (count + 1)):
        warnings.append("The header misstates its own length; the number of signals was used.")
    if re.search(rb"\d,\d", main[244:252] + block[104 * count : 136 * count]):
        warnings.append("Decimal commas in the header were read as points.")
    if not block[: 16 * count].isascii() or not block[96 * count : 104 * count].isascii():
        warnings.append("Labels or units that are not ASCII were read as UTF-8 or Latin-1.")
    if start and not re.fullmatch(rb"(\d\d\.\d\d\.\d\d){2}", main[168:184]):
        warnings.append("The start is not written as dd.mm.yy and hh.mm.ss, but was read so.")
    if sample_bytes == 2 and _text(main[:8]) != "0":
        warnings.append("The header's version is not EDF's 0, but the file was read as EDF.")
    discontinuous = main[192:197] in (b"EDF+D", b"BDF+D")
    simulated = _text(main[88:168]).split()[4:5] == [SIMULATED]
    return EdfHeader(
        sample_bytes,
        discontinuous,
        start,
        record_s,
        record_bytes,
        records,
        signals,
        (*warnings,),
        simulated,
    )


def _text(field: bytes) -> str:
    return decode_field(field).replace("\0", " ").strip()


def _number(text: str, name: str) -> float:
    value = plain_number(text)
    if not math.isfinite(value):
        raise InputError(f"The header is damaged: its {name} is not a number.")
    return value


def _positive_integer(text: str, name: str) -> int:
    value = _number(text, name)
    if value < 1 or value != int(value) or value >= 10 ** len(text):
        raise InputError(f"The header is damaged: its {name} is {value:g}.")
    return int(value)


@lru_cache(maxsize=32)  # each page of EEG opens its file again
def _signals(block: bytes, count: int, sample_bytes: int) -> tuple[SignalHeader, ...]:
    signals = []
    byte_offset = 0
    for index in range(count):
        fields, position = {}, 0
        for name, width in SIGNAL_FIELDS.items():
            fields[name] = _text(block[position + index * width :][:width])
            position += width * count
        samples = _positive_integer(fields["samples per record"], "number of samples per record")
        gain, bias = _calibration(fields)
        ranges = tuple(fields[name] for name in _RANGES)
        signals.append(
            SignalHeader(fields["label"], fields["unit"], gain, bias, samples, byte_offset, ranges)
        )
        byte_offset += samples * sample_bytes
    return tuple(signals)


def _calibration(fields: dict[str, str]) -> tuple[float, float]:
    try:
        low, high, digital_low, digital_high = (_number(fields[name], name) for name in _RANGES)
    except InputError:
        return 0.0, 0.0
    if not 1 <= abs(digital_high - digital_low) < _MAX_PHYSICAL:
        return 0.0, 0.0
    gain = (high - low) / (digital_high - digital_low)
    bias = low - digital_low * gain
    usable = 1e-20 < abs(gain) < _MAX_PHYSICAL and abs(bias) < _MAX_PHYSICAL
    return (gain, bias) if usable else (0.0, 0.0)


def _check_sizes(
    signals: tuple[SignalHeader, ...], record_s: float, record_bytes: int, limits: Limits
) -> None:
    ordinary = [signal for signal in signals if not signal.holds_annotations]
    limits.check_channels(len(ordinary))
    if record_bytes > _MAX_RECORD_BYTES:
        raise InputError(f"The header announces data records of {record_bytes:,} bytes each.")
    if ordinary:
        if not 1e-6 <= record_s <= 1e6:
            raise InputError(f"The header is damaged: a data record lasts {record_s:g} s.")
        limits.check_rate(max(signal.samples_per_record for signal in ordinary) / record_s)


def _size_warnings(declared: str, records: int, spare: int, record_s: float) -> list[str]:
    warnings = []
    if not (declared.isascii() and declared.isdigit()):
        warnings.append(f"The header gives no length; the file holds {records} data records.")
    elif int(declared) > records:
        lost_s = (int(declared) - records) * record_s
        warnings.append(f"The file is cut short: the last {lost_s:g} s are missing.")
    elif int(declared) < records:
        extra_s = (records - int(declared)) * record_s
        warnings.append(f"The file holds {extra_s:g} s more than its header says; all was kept.")
    if spare:
        warnings.append(f"{spare} bytes after the last whole data record were ignored.")
    return warnings


def _start(date: str, time: str, recording_field: str) -> datetime | None:
    try:
        day, month, year = map(int, re.findall(r"\d+", date))
        hour, minute, second = map(int, re.findall(r"\d+", time))
        if year < 100:
            year = full_year(year)
        # EDF+ repeats the date with its century.
        full = re.match(r"Startdate \d\d?-\w{3}-(\d{4})", recording_field)
        if full and int(full[1]) % 100 == year % 100:
            year = int(full[1])
        return known_start(datetime(year, month, day, hour, minute, second))
    except ValueError:
        return None
