"""Holds a device's clock against the server's: whether it is wrong, and whether it has been set.

EEG cannot arrive before it is recorded, but it can arrive any time after. So the server's own
estimate of a recording's start, `Stream.seen_start`, only ever becomes earlier. It is made only on
evidence that no buffer and no fast playback can give.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta

from seizureweb.live import wire
from seizureweb.live.models import StoredChunk, Stream
from seizureweb.recordings import corrections, device_clocks
from seizureweb.recordings.device_clocks import TOLERANCE_S
from seizureweb.recordings.models import Recording

LONGEST_GAP_S = 24 * 3600
_NO_PAUSE_S = 365 * 24 * 3600  # no stream is taken up again after so long
_STEADY_S, _SLACK_S = 30, 5  # EEG comes in real time if it keeps pace this long, this closely
_SMALLEST_STEP_S = 2


def watch(stream: Stream, duration_s: float, now: datetime) -> dict[str, datetime | None]:
    """The changes to a stream's row, now that its newest chunk makes it that long."""
    start, implied = stream.recording.start, now - timedelta(seconds=duration_s)
    evident = stream.seen_start or (start and _seconds(start, now) > TOLERANCE_S)
    changes: dict[str, datetime | None] = {}
    if not _has_kept_pace(stream):
        paced, since = stream.paced_start, stream.paced_since
        if not (paced and since) or abs(_seconds(implied, paced)) > _SLACK_S:
            changes = {"paced_start": implied, "paced_since": now}
        elif _seconds(now, since) >= _STEADY_S:
            changes = {"paced_start": None, "paced_since": None}
            evident, implied = True, min(implied, paced)
    if evident and implied < (stream.seen_start or now):
        changes["seen_start"] = implied
    return changes


def _has_kept_pace(stream: Stream) -> bool:
    """Until it has, `seen_start` may be late by all that the device still holds."""
    return bool(stream.seen_start and not stream.paced_start)


def jump_s(earlier: StoredChunk, later: StoredChunk, rate_hz: float) -> float:
    """How much later than expected it begins, if missing chunks are as long as the one before."""
    return _seconds(later.steady_start, earlier.steady_start) - _span_s(earlier, later, rate_hz)


def was_set(
    stream: Stream, newest: StoredChunk, own: StoredChunk, chunk: wire.Chunk, now: datetime
) -> bool:
    """Whether the clock was set between a stream's newest chunk and this one, which follows it."""
    newest_end = newest.start + timedelta(seconds=newest.count / chunk.rate_hz)
    gap_s, jumped_s = _seconds(own.start, newest_end), jump_s(newest, own, chunk.rate_hz)
    if gap_s < -TOLERANCE_S or gap_s > _NO_PAUSE_S:
        return True
    ahead_s = _seconds(own.start, now) + chunk.duration_s
    if (seen_end := _seen_end(stream)) is None:
        pause_was_seen = _seconds(now, stream.received_at) > LONGEST_GAP_S / 2
        return gap_s > LONGEST_GAP_S and ahead_s > -TOLERANCE_S and not pause_was_seen
    was_ahead_s = _seconds(newest_end, seen_end)
    is_right = abs(ahead_s) < _SLACK_S or abs(jumped_s + was_ahead_s) < TOLERANCE_S / 2
    if abs(was_ahead_s) > TOLERANCE_S and abs(jumped_s) > _SLACK_S and is_right:
        return True
    if gap_s < -_SMALLEST_STEP_S:
        return was_ahead_s > _SMALLEST_STEP_S and abs(gap_s + was_ahead_s) < _SMALLEST_STEP_S
    # A gap for which there has been no time.
    return _has_kept_pace(stream) and min(gap_s, ahead_s - was_ahead_s) > TOLERANCE_S


@dataclass(frozen=True)
class Step:
    """What follows from a clock that was set."""

    step_s: float  # for the chunks from now on
    start: datetime | None  # the recording's by the new clock, if that is the better one


def step_at(
    stream: Stream, newest: StoredChunk, own: StoredChunk, chunk: wire.Chunk, now: datetime
) -> Step:
    """The chunk follows on, unless a right clock shows that the device paused, as in a restart."""
    recording, newest_s = stream.recording, newest.count / chunk.rate_hz
    gap_s = _span_s(newest, own, chunk.rate_hz) - newest_s
    if (seen_end := _seen_end(stream)) and _seconds(own.start, now) < TOLERANCE_S:
        paused_s = min(_seconds(own.start, seen_end), _seconds(now, seen_end) - chunk.duration_s)
        gap_s = paused_s if paused_s > gap_s + _SLACK_S else gap_s
    step_s = _seconds(newest.steady_start, own.start) + newest_s + gap_s
    before = timedelta(seconds=recording.duration_s + gap_s)
    start = own.start - before
    seen = min(stream.seen_start or now, now - before - timedelta(seconds=chunk.duration_s))
    better = recording.start and (
        abs(_seconds(start, seen)) < abs(_seconds(recording.start, seen)) - _SMALLEST_STEP_S
    )
    return Step(step_s, start if better else None)


def follow(stream: Stream, step: Step, newest: StoredChunk, own: StoredChunk) -> None:
    """Put it on the recording's record, and date the recording by the better clock."""
    old_clock = own.steady_start - timedelta(seconds=newest.step_s)
    moments = {"before": old_clock, "after": own.start}
    patient = stream.recording.patient
    change = {key: f"{patient.clock_at(at):%Y-%m-%d %H:%M:%S}" for key, at in moments.items()}
    corrections.follow_device(stream.recording, change, step.start)


def step_before(first: StoredChunk, own: StoredChunk, rate_hz: float) -> float | None:
    """For a chunk that belongs before a stream's first, if the clock was set between them."""
    jumped_s = jump_s(own, first, rate_hz)
    gap_s = _seconds(first.steady_start, own.steady_start) - own.count / rate_hz
    return own.step_s + jumped_s if gap_s < -TOLERANCE_S or gap_s > _NO_PAUSE_S else None


def on_corrected_start(recording: Recording) -> None:
    """Once a stream has ended, an admin has the last word."""
    stream = Stream.objects.filter(recording=recording).exclude(ended_at=None).first()
    if stream and device_clocks.error_s(recording.start, stream.seen_start):
        Stream.objects.filter(pk=stream.pk).update(seen_start=None, paced_start=None)


def _seen_end(stream: Stream) -> datetime | None:
    return stream.seen_start and stream.seen_start + timedelta(seconds=stream.recording.duration_s)


def _span_s(earlier: StoredChunk, later: StoredChunk, rate_hz: float) -> float:
    return (later.number - earlier.number) * earlier.count / rate_hz


def _seconds(later: datetime, earlier: datetime) -> float:
    return (later - earlier).total_seconds()
