"""The .vmrk markers: the start, the gaps and the events."""

import re
from bisect import bisect_right
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from analysis.errors import InputError
from analysis.io.brainvision.header import fields, read_entries
from analysis.io.recording import MAX_SEGMENTS, TOO_MANY_GAPS, Event, Segment

# The recorder stamps segments from the computer's clock, which is no more exact than this.
_JITTER_S = 0.02


@dataclass(frozen=True)
class _Marker:
    kind: str
    description: str
    sample: int  # from 0
    size: int
    date: datetime | None

    @property
    def begins_segment(self) -> bool:
        return self.kind.lower() == "new segment"


@dataclass
class Markers:
    segments: list[Segment]
    start: datetime | None = None
    events: list[Event] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_markers(path: Path, rate_hz: float, samples: int) -> Markers:
    entries, warnings = read_entries(path)
    parsed = [_marker(value) for _, key, value in entries if re.fullmatch(r"mk\d+", key)]
    markers = sorted(filter(None, parsed), key=lambda marker: marker.sample)
    result = Markers([], warnings=warnings)
    if unreadable := len(parsed) - len(markers):
        result.warnings.append(f"{unreadable} markers have no readable position and were skipped.")
    if not parsed:
        result.warnings.append("The marker file holds no markers.")

    firsts, onsets_s = _place_segments(result, markers, rate_hz, samples)
    for first, end, onset_s in zip(firsts, [*firsts[1:], samples], onsets_s, strict=True):
        result.segments.append(Segment(onset_s, (end - first) / rate_hz))

    def time_s(sample: int) -> float:
        segment = bisect_right(firsts, sample) - 1
        return onsets_s[segment] + (sample - firsts[segment]) / rate_hz

    for marker in markers:
        if not marker.begins_segment:
            onset_s = time_s(marker.sample)
            # A size of one sample marks an instant.
            end_s = time_s(marker.sample + marker.size - 1) + 1 / rate_hz
            duration_s = round(end_s - onset_s, 9) if marker.size > 1 else 0.0
            text = marker.description or marker.kind
            if marker.description and marker.kind.lower() not in ("", "comment"):
                text = f"{marker.kind}/{marker.description}"
            result.events.append(Event(round(onset_s, 9), duration_s, text))
    return result


def _place_segments(
    result: Markers, markers: list[_Marker], rate_hz: float, samples: int
) -> tuple[list[int], list[float]]:
    firsts, onsets_s, untimed = [0], [0.0], 0
    for marker in markers:
        if not marker.begins_segment or marker.sample >= samples:
            continue
        if marker.sample == 0:
            result.start = result.start or marker.date
        elif marker.sample > firsts[-1]:
            continuous_s = onsets_s[-1] + (marker.sample - firsts[-1]) / rate_hz
            onset_s = None
            if marker.date and result.start:
                onset_s = (marker.date - result.start).total_seconds()
            if onset_s is None or onset_s < continuous_s - _JITTER_S:
                untimed += 1
                onset_s = continuous_s
            elif onset_s <= continuous_s + _JITTER_S:
                continue
            firsts.append(marker.sample)
            onsets_s.append(onset_s)
    if len(firsts) > MAX_SEGMENTS:
        raise InputError(TOO_MANY_GAPS)
    if untimed:
        result.warnings.append(
            f"{untimed} new segment(s) have a missing or backward time. "
            "Each was placed right after the one before."
        )
    return firsts, onsets_s


def _marker(value: str) -> _Marker | None:
    kind, description, position, size, _, date, *_ = fields(value, 6)
    if not re.fullmatch(r"[0-9]{1,15}", position) or not re.fullmatch(r"[0-9]{0,15}", size):
        return None
    return _Marker(kind, description, max(0, int(position) - 1), int(size or 1), _date(date))


def _date(text: str) -> datetime | None:
    if not re.fullmatch(r"[0-9]{14,20}", text):
        return None
    try:
        date = datetime.strptime(text.ljust(20, "0"), "%Y%m%d%H%M%S%f")
    except ValueError:
        return None
    return date if 1900 <= date.year <= 2200 and date != datetime(1970, 1, 1) else None
