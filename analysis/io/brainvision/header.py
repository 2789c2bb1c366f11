"""The .vhdr header, and the INI-like syntax that it shares with the marker file."""

import re
from dataclasses import dataclass
from pathlib import Path

from analysis.errors import InputError
from analysis.io.encodings import LEGACY_ENCODING, encoding_of
from analysis.io.limits import Limits
from analysis.io.numbers import float_or_nan, plain_number
from analysis.io.references import with_references

_MAX_BYTES = 64 * 2**20
_SHIFT_JIS_MU = b"\x83\xca"
_SECTIONS = ("common infos", "binary infos", "ascii infos", "channel infos")
_TITLE = re.compile(r"\s*Brain ?Vision [\w -]{0,40}(Header|Marker) File", re.IGNORECASE)


def file_kind(head: bytes) -> str | None:
    """Either "header" or "marker", if a file's first bytes say so."""
    match = _TITLE.match(head.decode(encoding_of(head), errors="replace"))
    return match[1].lower() if match else None


def _lines(path: Path) -> tuple[list[str], bool]:
    """Files are often saved again in another encoding, so the bytes decide and not `Codepage`."""
    if path.stat().st_size > _MAX_BYTES:
        raise InputError(f"The limit is {_MAX_BYTES:,} bytes in a header or marker file.")
    data = path.read_bytes()
    if (encoding := encoding_of(data)) not in ("utf-8", LEGACY_ENCODING):
        data = data.decode(encoding, errors="replace").encode()
    lines, guessed = [], False
    for line in data.splitlines():
        try:
            lines.append(line.decode())
        except UnicodeDecodeError:
            lines.append(line.replace(_SHIFT_JIS_MU, b"\xb5").decode(LEGACY_ENCODING, "replace"))
            guessed |= bool(re.match(rb"\s*(?i:mk|ch)\d+=.*[\x80-\xb4\xb6-\xff]", line))
    return lines, guessed


def read_entries(path: Path) -> tuple[list[tuple[str, str, str]], list[str]]:
    """(section, key, value), the first two in lower case; and warnings."""
    lines, guessed = _lines(path)
    entries, section = [], ""
    for line in map(str.strip, lines):
        key, equals, value = line.partition("=")
        if line.startswith("["):
            section = " ".join(line[1:].partition("]")[0].lower().split())
        elif equals and not line.startswith(";"):
            entries.append((section, key.strip().lower(), value.strip()))
    return entries, ["Text that is not UTF-8 was read as Windows-1252."] if guessed else []


def fields(value: str, count: int) -> list[str]:
    parts = [part.strip().replace("\\1", ",") for part in value.split(",")]
    return parts + [""] * (count - len(parts))


@dataclass(frozen=True)
class ChannelEntry:
    label: str
    resolution: float  # 0 if it is unreadable
    unit: str


class Header:
    def __init__(self, path: Path, limits: Limits) -> None:
        self._values: dict[str, str] = {}
        entries, self.warnings = read_entries(path)
        for section, key, value in entries:
            if section in _SECTIONS and self._values.setdefault(key, value) != value:
                raise InputError(f"The header is damaged: it has two values for {key[:30]}.")
        count = self.integer("NumberOfChannels", least=1)
        limits.check_channels(count)
        interval_us = plain_number(self.text("SamplingInterval"))
        if not 1e-6 < interval_us < 1e9:
            raise InputError("The header is damaged: SamplingInterval is no positive number.")
        self.rate_hz = _rate_hz(interval_us)
        limits.check_rate(self.rate_hz)
        self.choice("DataType", ("TIMEDOMAIN",), "TIMEDOMAIN")
        orientation = self.choice("DataOrientation", ("MULTIPLEXED", "VECTORIZED"))
        self.multiplexed = orientation == "MULTIPLEXED"
        self.channels = self._channels(count)

    def text(self, key: str) -> str:
        return self._values.get(key.lower(), "")

    def choice(self, key: str, options: tuple[str, ...], default: str = "") -> str:
        value = self.text(key).upper() or default
        if value not in options:
            raise InputError(f"The header's {key} must be {' or '.join(options)}.")
        return value

    def integer(self, key: str, least: int = 0) -> int:
        value = float_or_nan(self.text(key) or "0")
        if not least <= value < 1e15 or value != int(value):
            raise InputError(f"The header is damaged: {key} is missing or no whole number.")
        return int(value)

    def _channels(self, count: int) -> list[ChannelEntry]:
        keys = [f"ch{position + 1}" for position in range(count)]
        listed = [key for key in self._values if re.fullmatch(r"ch\d+", key)]
        if set(listed) != set(keys):
            raise InputError(
                f"The header announces {count} channels, but its {len(listed)} entries "
                f"are not Ch1 to Ch{count}."
            )
        rows = [fields(self._values[key], 4) for key in keys]
        labels = with_references([(row[0], row[1]) for row in rows])
        channels = []
        for label, (_, _, resolution, unit, *rest) in zip(labels, rows, strict=True):
            if resolution.isdigit() and unit.isdigit():  # a decimal comma
                resolution, unit = f"{resolution}.{unit}", rest[0] if rest else ""
            scale = float_or_nan(resolution or "1")
            scale = scale if 1e-15 < abs(scale) < 1e12 else 0.0
            channels.append(ChannelEntry(label, scale, unit or "µV"))
        return channels


def _rate_hz(interval_us: float) -> float:
    """3333.333 µs means 300 Hz."""
    rate_hz = 1e6 / interval_us
    return float(round(rate_hz)) if abs(round(rate_hz) / rate_hz - 1) < 2e-7 else rate_hz
