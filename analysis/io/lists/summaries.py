"""Lists of `label: value` lines: CHB-MIT summaries (seconds) and Siena lists (clock times)."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from analysis.errors import InputError
from analysis.io.dates import DAY_S, Moment, read_time
from analysis.io.lists import clock
from analysis.io.lists.draft import Draft, Subject
from analysis.io.lists.model import KnownRecording
from analysis.io.lists.moments import read_moment
from analysis.io.strings import lines, quoted

_LABELS = re.compile(
    r"(?:(?P<file>file ?name)"
    r"|(?P<start>(?:file|registration) start time)"
    r"|(?P<end>(?:file|registration) end time)"
    r"|(?P<count>number of seizures(?: in file)?)"
    r"|(?P<onset>(?:seizure ?\d* ?)?start time)"
    r"|(?P<offset>(?:seizure ?\d* ?)?end time)) ?[:=] ?(?P<value>.*)"
    r"|(?P<heading>seizure n\W{0,2} ?\d+).*",
    re.IGNORECASE,
)
_FIELDS = ("file", "start", "end", "count", "onset", "offset", "heading")
_MISTYPED_LABEL = re.compile(r"(?:seiz|file\b).*:.*\d", re.IGNORECASE)
_ANY_DAY = datetime(2000, 1, 1)


@dataclass(frozen=True)
class _Line:
    number: int
    label: str
    value: str


@dataclass
class _Block:
    """The lines about one file."""

    name: _Line
    facts: dict[str, _Line] = field(default_factory=dict)
    edges: list[_Line] = field(default_factory=list)


def looks_like_summary(head: str) -> bool:
    labels = {line.label for line in _labelled(head)}
    timed = labels & {"count", "start", "onset"}
    return "file" in labels and bool(timed) and "seizure" in head.lower()


def read_summary(text: str, draft: Draft) -> None:
    found = _labelled(text)
    draft.limits.check_list_rows(max(Counter(line.label for line in found).values()))
    blocks: list[_Block] = []
    heading = None
    for line in found:
        if line.label == "heading":
            if heading:
                draft.problems[heading.number] = "this seizure has no start time."
            heading = line
        elif line.label == "file":
            blocks.append(_Block(line))
        elif line.label == "unknown":
            draft.warnings.append(f"Row {line.number}: {quoted(line.value)} is not understood.")
        elif not blocks:
            draft.problems[line.number] = "no file is named above it."
        elif line.label in ("onset", "offset"):
            blocks[-1].edges.append(line)
            heading = None
        elif blocks[-1].facts.setdefault(line.label, line).value != line.value:
            draft.problems[line.number] = "it contradicts an earlier line. Is a file name missing?"
    if heading:
        draft.problems[heading.number] = "this seizure has no start time."
    for block in blocks:
        with draft.row(block.name.number):
            _read_block(block, draft)


def _labelled(text: str) -> list[_Line]:
    found = []
    for number, line in enumerate(lines(text), start=1):
        if not line:
            continue
        line = " ".join(line[:500].split()).strip('",; ')
        if match := _LABELS.fullmatch(line):
            label = next(name for name in _FIELDS if match[name])
            found.append(_Line(number, label, match["value"] or ""))
        elif _MISTYPED_LABEL.match(line):
            found.append(_Line(number, "unknown", line))
    return found


def _read_block(block: _Block, draft: Draft) -> None:
    if not block.name.value:
        raise InputError("no file is named.")
    subject = draft.subject(block.name.value)
    for fact in block.facts.values():
        with draft.row(fact.number):
            read_time(fact.value)  # refuses a date with an impossible time
    onset = None
    for line in [*block.edges, None]:
        if line and line.label == "offset":
            if onset:
                _add_seizure(block, subject, onset, line, draft)
            else:
                draft.problems[line.number] = "this seizure has no start time."
            onset = None
        else:
            if onset:
                draft.problems[onset.number] = "this seizure has no end time."
            onset = line
    _check_count(block, draft)


def _check_count(block: _Block, draft: Draft) -> None:
    listed = sum(line.label == "onset" for line in block.edges)
    count = block.facts.get("count")
    if count is None:
        if not listed:
            draft.warnings.append(
                f"Row {block.name.number}: no number of seizures is given; none is assumed."
            )
    elif not re.fullmatch(r"[0-9]{1,6}", count.value):
        draft.problems[count.number] = f"{quoted(count.value)} is not a number of seizures."
    elif int(count.value) != listed:
        draft.problems[count.number] = f"it counts {count.value} seizures, but {listed} follow."


def _add_seizure(block: _Block, subject: Subject, onset: _Line, end: _Line, draft: Draft) -> None:
    moments = []
    for line in (onset, end):
        with draft.row(line.number):
            moments.append(_moment(line))
    if len(moments) < 2:
        return
    first, last = moments
    with draft.row(onset.number):
        if (first.clock_s is None) != (last.clock_s is None):
            raise InputError("one time is on the clock and the other is in seconds.")
        start_s, length_s = _stated_span(block)
        if first.clock_s is None:
            onset_s, offset_s = first.elapsed_s or 0.0, last.elapsed_s or 0.0
        else:
            recording = _timed(subject, start_s, length_s, onset.number, draft)
            onset_s = clock.onset_s(first, recording, "")
            offset_s = clock.offset_s(last, recording, "", onset_s)
        draft.add_seizure(subject, onset_s, offset_s - onset_s, onset.number, length_s)


def _moment(line: _Line) -> Moment:
    if len(re.findall(r"\d\d?[.:]\d\d[.:]\d\d", line.value)) > 1:
        raise InputError(f"{quoted(line.value)} gives more than one time. Keep one.")
    moment = read_moment(re.sub(r" ?\([^()]*\)$", "", line.value))
    if moment.day:
        raise InputError(f"{quoted(line.value)} is neither seconds nor a clock time.")
    return moment


def _stated_span(block: _Block) -> tuple[float | None, float | None]:
    """The file's start on the clock and its length, as far as the list gives them."""
    times: dict[str, float | None] = {"start": None, "end": None}
    for label in times.keys() & block.facts.keys():
        with suppress(InputError):
            times[label] = _moment(block.facts[label]).clock_s
    start_s, end_s = times["start"], times["end"]
    if start_s is None or end_s is None:
        return start_s, None
    return start_s, end_s - start_s if end_s > start_s else (end_s - start_s) % DAY_S


def _timed(
    subject: Subject, start_s: float | None, length_s: float | None, row: int, draft: Draft
) -> KnownRecording:
    """The recording with its own start if that is known, and else with the list's."""
    known = subject.recording
    if known and known.start:
        draft.by_clock = True
        own_s = (known.start - datetime.combine(known.start, _ANY_DAY.time())).total_seconds()
        if start_s is not None and abs(own_s - start_s % DAY_S) >= 1:
            stated = _ANY_DAY + timedelta(seconds=start_s)
            draft.warnings.append(
                f"Row {row}: the list starts the recording at {stated:%H:%M:%S}, but it starts at "
                f"{known.start:%H:%M:%S}. The seizure is placed by the latter; check it."
            )
        return replace(known, duration_s=max(known.duration_s, length_s or 0.0))
    if start_s is None:
        raise InputError("clock times need the recording's start, and the list gives none.")
    start = _ANY_DAY + timedelta(seconds=start_s)
    return KnownRecording(subject.name, start, length_s or DAY_S)
