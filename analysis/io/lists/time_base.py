"""Lists whose seconds are not ours: they count from another moment, or leave out the gaps."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from itertools import accumulate

from analysis.errors import InputError
from analysis.io.dates import Moment, read_datetime
from analysis.io.lists import clock
from analysis.io.lists.draft import Draft, Subject, same_start
from analysis.io.lists.matching import base_name
from analysis.io.lists.model import KnownRecording
from analysis.io.lists.placing import Placed
from analysis.io.strings import quoted

# MNE writes times that are on no clock as if the recording began then.
EPOCH = datetime(1970, 1, 1)
_ORIG_TIME = re.compile(r"\W*orig_time\s*:\s*(.*?)\W*", re.IGNORECASE)
_SAME_LENGTH_S = 1.0


def mne_origin(titles: Sequence[str]) -> datetime | None:
    """The `orig_time` above the header of MNE's text files."""
    written = next((found[1] for title in titles if (found := _ORIG_TIME.fullmatch(title))), "")
    if written in ("", "None"):
        return None
    origin = read_datetime(written)
    if origin is None:
        raise InputError(f"Its orig_time, {quoted(written)}, is not a date and time.")
    return None if origin.year <= EPOCH.year else origin.replace(tzinfo=None)


def day_of(moment: Moment) -> date | None:
    return moment.day.certain if moment.day else None


def counted_from(origin: datetime, moment: Moment) -> Moment:
    """A date and time as the seconds since `origin`. Any other time stays as it is."""
    if (day := day_of(moment)) is None:
        return moment
    at = datetime.combine(day, time()) + timedelta(seconds=moment.clock_s or 0.0)
    return Moment(moment.text, (at - origin).total_seconds())


def subject_at(origin: datetime | None, onsets_s: Sequence[float], draft: Draft) -> Subject:
    """The recording of a list whose `onsets_s` count from `origin`."""
    matcher = draft.matcher
    if named := matcher.for_list(draft.name):
        return Subject.of(named)
    shifts_s = {r: _seconds_into(r, origin) for r in matcher.recordings if origin and r.start}
    if not shifts_s:
        return draft.sole_subject()

    def holding(times_s: Sequence[float]) -> list[KnownRecording]:
        return [r for r, s in shifts_s.items() if any(0 <= s + t < r.duration_s for t in times_s)]

    started = [known for known in shifts_s if same_start(known.start, origin)]
    found = started or holding(onsets_s) or holding([0.0])
    if len(found) > 1:
        names = ", ".join(known.name for known in found[:5])
        raise InputError(
            f"The annotations' times match several recordings: {names}. "
            "Name the file after its own."
        )
    only = matcher.only
    if not found and only and abs(shifts_s[only]) < only.duration_s:
        found = [only]
    return Subject.of(found[0]) if found else Subject(base_name(draft.name))


def shift_to(
    subject: Subject, origin: datetime, draft: Draft, whole_seconds: bool = False
) -> float:
    """What to add to seconds since `origin`, so that they count from the first sample.

    With `whole_seconds`, the writer may have dropped the fraction of the recording's start.
    """
    recording = subject.recording
    if recording is None or recording.start is None:
        return 0.0
    draft.by_clock = True
    if whole_seconds and recording.start.replace(microsecond=0) == origin:
        return 0.0
    if shift_s := _seconds_into(recording, origin):
        draft.warnings.append(
            f"The annotations start {abs(shift_s):.10g} s {'after' if shift_s > 0 else 'before'} "
            "the recording, and their times were moved to match."
        )
    return shift_s


def _seconds_into(recording: KnownRecording, wall: datetime) -> float:
    at = clock.start_utc(replace(recording, start=wall))
    return (at - clock.start_utc(recording)).total_seconds()


def across_gaps(places: list[Placed], length_s: float | None, draft: Draft) -> list[Placed]:
    """Times that count one recording's stored samples, with its gaps put back in.

    `length_s` is the recording's length as the list gives it.
    """
    recording = places[0].subject.recording if places else None
    if recording is None or len(recording.spans) < 2:
        return places
    spans = recording.spans
    *stored_before_s, stored_s = 0.0, *accumulate(offset_s - onset_s for onset_s, offset_s in spans)
    if length_s and abs(length_s - recording.duration_s) < abs(length_s - stored_s):
        return places
    if stored_s + _SAME_LENGTH_S < max(place.onset_s for place in places) < recording.duration_s:
        draft.warnings.append(
            "Its times go on past the stored samples, so they were read as including the "
            "recording's gaps. Check them."
        )
        return places

    def with_gaps(at_s: float, is_end: bool) -> float:
        segment = max(0, (bisect_left if is_end else bisect_right)(stored_before_s, at_s) - 1)
        return round(spans[segment][0] + at_s - stored_before_s[segment], 9)

    moved = []
    for place in places:
        onset_s = with_gaps(place.onset_s, is_end=False)
        end_s = with_gaps(place.onset_s + place.duration_s, is_end=True)
        duration_s = round(end_s - onset_s, 9) if place.duration_s > 0 else place.duration_s
        moved.append(Placed(place.subject, onset_s, duration_s))
    if moved != places:
        draft.warnings.append(
            "Its times count stored samples, so those after a gap in the recording were moved "
            "by the gap's length."
        )
    return moved
