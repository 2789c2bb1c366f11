"""A table's written times as seconds in recordings, and the choice among their readings."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

from analysis.errors import InputError
from analysis.io.dates import DATE_ORDERS, Moment, unclear_order
from analysis.io.hints import UnclearError
from analysis.io.lists import clock
from analysis.io.lists.draft import Draft, Subject
from analysis.io.lists.model import KnownRecording
from analysis.io.strings import quoted

TIME_KINDS = ("elapsed", "clock")


@dataclass(frozen=True)
class Entry:
    row: int
    subject: Subject | None  # None if only its date and time can tell
    onset: Moment
    offset: Moment | None
    duration_s: float | None


@dataclass(frozen=True)
class Placed:
    subject: Subject
    onset_s: float
    duration_s: float

    @property
    def fits(self) -> bool:
        recording = self.subject.recording
        return recording is not None and 0 <= self.onset_s < recording.duration_s


class Placer:
    def __init__(self, draft: Draft, times: str | None, dates: str | None) -> None:
        """`times` and `dates` are what the table's header says; a person's hints come first."""
        self.draft = draft
        self.times = draft.hints.times or times
        self.dates = draft.hints.dates or dates
        started = [known for known in draft.matcher.recordings if known.start]
        self._by_start = sorted(started, key=clock.start_utc)
        self._starts = [clock.start_utc(known) for known in self._by_start]
        self._zones = {known.time_zone for known in started}
        self._longest = timedelta(seconds=max((known.duration_s for known in started), default=0))

    def settle(self, entries: Sequence[Entry]) -> None:
        """Decide once for the whole table how its dates and times are meant."""
        moments = [m for entry in entries for m in (entry.onset, entry.offset) if m]
        self.dates = self.dates or self._date_order(entries, moments)
        self.times = self.times or self._time_kind(entries, moments)
        if self.times == "elapsed" and any(m.two_part and m.elapsed_s for m in moments):
            self.draft.warnings.append("Times such as 12:30 were read as minutes and seconds.")
        if not self.draft.matcher.given and any(
            self._on_clock(e.onset, self.times) for e in entries
        ):
            raise InputError(
                "The list gives clock times, which need the start of each recording. "
                "Import it together with its recordings, or after them."
            )

    def _date_order(self, entries: Sequence[Entry], moments: list[Moment]) -> str:
        days = [(moment, moment.day) for moment in moments if moment.day]
        valid = [sum(day.under(order) is not None for _, day in days) for order in DATE_ORDERS]
        unclear = next((m for m, day in days if day.day_first != day.month_first), None)
        if unclear is None or valid[0] != valid[1]:
            return DATE_ORDERS[valid[1] > valid[0]]
        readings = [(self.times or "clock", order) for order in DATE_ORDERS]
        dated = [entry for entry in entries if entry.onset.day]
        if self.times != "clock" and all(entry.onset.either_kind for entry in dated):
            places = (self._try(entry, *reading) for entry in dated for reading in readings)
            if not any(found is None or any(p.fits for p in found) for found in places):
                return DATE_ORDERS[0]  # these are no clock times in either order
        chosen = self._fitting(dated, readings)
        if chosen is None:
            raise unclear_order(unclear.text)
        order = DATE_ORDERS[chosen]
        self.draft.warnings.append(f"Dates were read {order}, as only that fits the recordings.")
        return order

    def _time_kind(self, entries: Sequence[Entry], moments: list[Moment]) -> str:
        if any(moment.elapsed_s is None for moment in moments):
            return "clock"
        unclear = [entry for entry in entries if entry.onset.either_kind]
        if not unclear or any(":" in m.text and m.clock_s is None for m in moments):
            return "elapsed"
        known = [entry.subject.recording for entry in unclear if entry.subject]
        if self.draft.matcher.given and not any(known):
            return "clock"  # no row is about a known recording, so none is placed
        chosen = None
        if all(recording.start for recording in known if recording):
            chosen = self._fitting(unclear, [(kind, self.dates or "") for kind in TIME_KINDS])
        if chosen is None:
            raise UnclearError(
                f"{quoted(unclear[0].onset.text)} in row {unclear[0].row} may be the time elapsed "
                "since the recording started, or a clock time. Say which.",
                "times",
            )
        kind = TIME_KINDS[chosen]
        self.draft.warnings.append(f"Times were read as {kind} time, which fits the recordings.")
        return kind

    def _fitting(self, entries: Sequence[Entry], readings: list[tuple[str, str]]) -> int | None:
        """Which of two readings the recordings bear out, if they leave no doubt."""
        first, second = ([self._try(entry, *reading) for entry in entries] for reading in readings)
        fits = [
            [places is None or any(place.fits for place in places) for places in outcome]
            for outcome in (first, second)
        ]
        if first == second and any(fits[0]):
            return 0
        # One mistyped row must not tip the choice, so the other reading may fit only a minority.
        for chosen, (mine, other) in enumerate((fits, fits[::-1])):
            beaten = any(theirs and not ours for ours, theirs in zip(mine, other, strict=True))
            if not beaten and sum(other) * 2 < sum(mine):
                return chosen
        return None

    def _try(self, entry: Entry, times: str, dates: str) -> list[Placed] | None:
        """None if the onset fits more than once, which does not rule the reading out."""
        try:
            return self._place(Entry(entry.row, entry.subject, entry.onset, None, 0), times, dates)
        except clock.RepeatedTimeError:
            return None
        except InputError:
            return []

    def place(self, entry: Entry) -> list[Placed]:
        """Nothing if the entry needs the start of a recording that is not known."""
        places = self._place(entry, self.times or "", self.dates or "")
        self.draft.by_clock |= bool(places) and self._on_clock(entry.onset, self.times)
        if entry.onset.day:
            self.draft.dated_rows.add(entry.row)
        if entry.onset.utc_offset_s is not None:
            self.draft.zoned_rows.add(entry.row)
        return places

    def _place(self, entry: Entry, times: str, dates: str) -> list[Placed]:
        if entry.subject is None:
            near = [Subject.of(known) for known in self._near(entry.onset, dates)]
            places = [self._in(subject, entry, times, dates) for subject in near]
            return [p for p in places if p.fits or p.onset_s < 0 < p.onset_s + p.duration_s]
        if entry.subject.recording is None and self._on_clock(entry.onset, times):
            return []
        return [self._in(entry.subject, entry, times, dates)]

    def _near(self, onset: Moment, dates: str) -> list[KnownRecording]:
        day = clock.written_day(onset, dates)
        found = [at for zone in self._zones if day for at in clock.instants(onset, day, zone)]
        if not found:
            return []
        first = bisect_left(self._starts, min(found) - self._longest)
        # One more, since a seizure may run on into the next recording.
        return self._by_start[first : bisect_left(self._starts, max(found)) + 2]

    @staticmethod
    def _on_clock(moment: Moment, times: str | None) -> bool:
        return moment.elapsed_s is None or (moment.either_kind and times == "clock")

    def _in(self, subject: Subject, entry: Entry, times: str, dates: str) -> Placed:
        recording = subject.recording
        onset_s = entry.onset.elapsed_s or 0.0
        if recording and self._on_clock(entry.onset, times):
            onset_s = clock.onset_s(entry.onset, recording, dates)
        if entry.offset is None:
            return Placed(subject, onset_s, entry.duration_s or 0.0)
        if self._on_clock(entry.offset, times) != self._on_clock(entry.onset, times):
            raise InputError("one time is on the clock and the other is elapsed time.")
        offset_s = entry.offset.elapsed_s or 0.0
        if recording and self._on_clock(entry.offset, times):
            offset_s = clock.offset_s(entry.offset, recording, dates, onset_s)
        duration_s = offset_s - onset_s
        if entry.duration_s is not None and abs(duration_s - entry.duration_s) > 1:
            raise InputError(
                f"the times are {duration_s:.10g} s apart, but the duration is "
                f"{entry.duration_s:.10g} s."
            )
        return Placed(subject, onset_s, duration_s)
