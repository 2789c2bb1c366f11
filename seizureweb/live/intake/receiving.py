"""Stores a device's chunks as a recording: each once, in its place, and before it is answered."""

import zlib
from collections.abc import Callable, Collection, Sequence
from contextlib import AbstractContextManager, ExitStack, suppress
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from django.conf import settings
from django.utils import timezone

from analysis.arrays import Floats
from analysis.errors import InputError
from analysis.io.appended import AppendedSource, as_stored
from analysis.io.matrix import MatrixSource
from seizureweb.db import transactions
from seizureweb.live import plain_sql, wire
from seizureweb.live.devices import UnknownDeviceError
from seizureweb.live.intake import clocks, growing
from seizureweb.live.job_kinds import SEAL
from seizureweb.live.models import SCORING_STATE, Device, StoredChunk, Stream
from seizureweb.live.turns import PatientBusyError, our_turn
from seizureweb.recordings.device_clocks import TOLERANCE_S
from seizureweb.recordings.models import Patient, Recording
from seizureweb.storage import data_folder

JITTER_S = 0.2
SILENCE = timedelta(hours=1)
# Each is listed in the recording's row, which is written for every chunk.
_MAX_PIECES = 5000
_COMPARED_INSTANTS = 32
_NEW_STREAM = "Begin a new stream."


def receive(
    device: Device,
    chunk: wire.Chunk,
    turn: Callable[[int], AbstractContextManager[None]] = transactions.for_patients,
) -> str:
    """`wire.STORED` or `wire.REPEATED`. Either way the chunk would now survive a power cut."""
    with ExitStack() as past_commit, turn(device.patient_id):
        if not plain_sql.first(Device, "id = %s AND revoked_at IS NULL", device.pk):
            raise UnknownDeviceError
        if misdirected([(device, chunk)]):
            raise InputError("This device credential is for another patient.")
        if stream := known_streams([(device, chunk)]).get(device.pk):
            status = add(stream, chunk, latest_chunks([stream])[stream.pk])
            data_folder.sync(samples_file(stream))
            return status
        folder = data_folder.new_path(device.patient_id, "recordings")
        expect = past_commit.enter_context(data_folder.awaiting_rows(Recording, "folder"))
        expect(folder)
        return _open(device, chunk, folder)


def misdirected(sent: Sequence[tuple[Device, wire.Chunk]]) -> set[int]:
    """The devices whose chunk names another patient, as when one has moved to the next bed."""
    named = {device: chunk.patient for device, chunk in sent if chunk.patient is not None}
    patients = plain_sql.by_id(Patient, [device.patient_id for device in named])
    codes = {pk: patient.code.casefold() for pk, patient in patients.items()}
    return {d.pk for d, code in named.items() if codes.get(d.patient_id) != code.casefold()}


def known_streams(sent: Sequence[tuple[Device, wire.Chunk]]) -> dict[int, Stream]:
    """By device, with their recordings. A revoked device has none."""
    own = " OR ".join(['device_id = %s AND "key" = %s'] * len(sent))
    revoked = f"SELECT revoked_at FROM {Device._meta.db_table} WHERE id = device_id"
    keys = (value for device, chunk in sent for value in (device.pk, chunk.stream))
    streams = plain_sql.every(
        Stream, f"({own}) AND ({revoked}) IS NULL", *keys, defer=SCORING_STATE
    )
    recordings = plain_sql.by_id(Recording, [stream.recording_id for stream in streams])
    for stream in streams:
        stream.recording = recordings[stream.recording_id]
    return {stream.device_id: stream for stream in streams}


def latest_chunks(streams: Collection[Stream]) -> dict[int, StoredChunk]:
    """By stream, the one with the highest number."""
    table = StoredChunk._meta.db_table
    latest = f"(SELECT id FROM {table} WHERE stream_id = %s ORDER BY number DESC LIMIT 1)"
    ids, pks = ", ".join([latest] * len(streams)), (stream.pk for stream in streams)
    chunks = plain_sql.every(StoredChunk, f"id IN ({ids})", *pks) if streams else []
    return {chunk.stream_id: chunk for chunk in chunks}


def just_continues(stream: Stream, chunk: wire.Chunk, latest: StoredChunk) -> bool:
    """Then `add` writes through `plain_sql` alone, and only once nothing more can fail."""
    gap_s = (chunk.start - latest.start).total_seconds() - latest.count / chunk.rate_hz
    in_turn = chunk.number == latest.number + 1 and abs(gap_s) <= JITTER_S
    return in_turn and not chunk.last and not stream.ended_at


def samples_file(stream: Stream) -> Path:
    assert stream.recording.streamed
    return stream.recording.streamed.path


def end(stream: Stream) -> None:
    """Have it sealed. Unless the device has marked its last chunk, a further one reopens it."""
    with transactions.for_patients(stream.recording.patient_id):
        if current := Stream.objects.filter(pk=stream.pk, ended_at=None).first():
            _end(current)
            stream.ended_at = current.ended_at


def end_silent_streams() -> None:
    silent = Stream.objects.filter(ended_at=None, received_at__lt=timezone.now() - SILENCE)
    for pk, patient_id in list(silent.values_list("pk", "device__patient")):
        with suppress(PatientBusyError), our_turn(patient_id):
            if stream := silent.filter(pk=pk).first():
                _end(stream)


def _end(stream: Stream) -> None:
    stream.ended_at = stream.ended_at or timezone.now()
    stream.save(update_fields=["ended_at"])
    Recording.objects.filter(pk=stream.recording_id).update(growing=False)
    SEAL.enqueue(stream.recording.patient, recording_id=stream.recording_id)


def _open(device: Device, chunk: wire.Chunk, folder: str) -> str:
    settings.LIMITS.check_chunk_bytes(chunk.samples.nbytes)
    settings.LIMITS.check_recording_bytes(chunk.samples.nbytes)
    stream = device.streams.create(
        key=chunk.stream,
        recording=growing.begin(device.patient, chunk, folder),
        channels=list(chunk.channels),
        received_at=timezone.now(),
    )
    _record(stream, chunk, position=0, step_s=0.0, duration_s=chunk.duration_s)
    return wire.STORED


def add(stream: Stream, chunk: wire.Chunk, latest: StoredChunk) -> str:
    """Inside the patient's transaction. The caller syncs `samples_file` before that commits."""
    settings.LIMITS.check_chunk_bytes(chunk.samples.nbytes)
    source = stream.recording.streamed
    assert source
    _check_same_signals(stream, chunk)
    previous, following = (
        (latest, None) if latest.number < chunk.number else _neighbours(stream, chunk.number)
    )
    if following and following.number == chunk.number:
        _check_same_chunk(source, following, chunk)
        if chunk.last and stream.last_number is None:
            _check_order(stream, chunk, stream.chunks.filter(number__gt=chunk.number).first())
            Stream.objects.filter(pk=stream.pk).update(last_number=chunk.number)
            _end(stream)
        return wire.REPEATED
    _check_order(stream, chunk, following)
    own = StoredChunk(number=chunk.number, start=chunk.start, count=chunk.samples.shape[1])
    step = _follow_clock(stream, chunk, own, previous, following)
    gap_before = _gap(previous, own, chunk.rate_hz) if previous else 0
    gap_after = _gap(own, following, chunk.rate_hz) if following else None
    settings.LIMITS.check_recording_bytes(4 * source.channels * (source.samples + own.count))
    if len(source.pieces) >= _MAX_PIECES and (gap_before or following):
        raise InputError(f"The limit is {_MAX_PIECES:,} gaps and late chunks. {_NEW_STREAM}")
    if previous is None:
        earlier = timedelta(seconds=(own.count + (gap_after or 0)) / chunk.rate_hz)
        growing.start_earlier(stream.recording, earlier.total_seconds())
        if stream.seen_start:
            plain_sql.update(Stream, stream.pk, seen_start=stream.seen_start - earlier)

    piece = source.append(chunk.samples, sync=False)
    after = previous.piece if previous else None
    source = source.with_piece(piece, after, gap_before, gap_after)
    growing.extend(stream.recording, source)
    if step and previous:
        clocks.follow(stream, step, previous, own)
    duration_s = None if following else source.runs[-1].stop / chunk.rate_hz
    _record(stream, chunk, piece[0], own.step_s, duration_s)
    return wire.STORED


def _follow_clock(
    stream: Stream,
    chunk: wire.Chunk,
    own: StoredChunk,
    previous: StoredChunk | None,
    following: StoredChunk | None,
) -> clocks.Step | None:
    """Gives `own` the step of the clock that dated it, and returns that if it is a new one."""
    neighbour, now = previous or following, timezone.now()
    assert neighbour
    own.step_s = neighbour.step_s
    if chunk.replayed:
        return None
    if following:
        _choose_clock(stream, own, previous, following, chunk.rate_hz)
    elif clocks.was_set(stream, neighbour, own, chunk, now) and not _repeats(stream, chunk):
        step = clocks.step_at(stream, neighbour, own, chunk, now)
        own.step_s = step.step_s
        return step
    return None


def _choose_clock(
    stream: Stream,
    own: StoredChunk,
    previous: StoredChunk | None,
    following: StoredChunk,
    rate_hz: float,
) -> None:
    """A late chunk can be dated by any clock that the stream has had."""

    def misfit_s(step_s: float) -> float:
        at = own.start + timedelta(seconds=step_s)
        early_s = (previous.steady_start - at).total_seconds() if previous else 0.0
        return max(0.0, early_s, (at - following.steady_start).total_seconds())

    def surprise_s(step_s: float) -> tuple[float, float]:
        own.step_s = step_s
        pair = (previous, own) if previous else (own, following)
        return misfit_s(step_s), abs(clocks.jump_s(*pair, rate_hz))

    steps = {own.step_s, following.step_s}
    if min(map(surprise_s, steps)) > (0.0, TOLERANCE_S):
        steps = set(stream.chunks.values_list("step_s", flat=True).distinct())
    own.step_s = min(steps, key=surprise_s)
    if not previous and (step_s := clocks.step_before(following, own, rate_hz)) is not None:
        own.step_s = step_s


def _repeats(stream: Stream, chunk: wire.Chunk) -> bool:
    """Whether it begins with samples that are stored for that time, which no clock explains."""
    first, source = chunk.samples[:, :_COMPARED_INSTANTS], stream.recording.streamed
    assert source
    if not np.ptp(first, axis=1).any():  # a flat signal repeats itself
        return False
    begun = stream.chunks.filter(start__lte=chunk.start + timedelta(seconds=JITTER_S))
    near = list(begun.order_by("-start")[:2])
    near += stream.chunks.filter(number=near[0].number + 1) if near else []
    near.sort(key=lambda stored: stored.number)
    return as_stored(first) in b"".join(as_stored(_samples_of(source, one)) for one in near)


def _samples_of(source: AppendedSource, stored: StoredChunk) -> Floats:
    file = MatrixSource(source.path, "<f4", source.channels, source.end_position, multiplexed=True)
    return file.read(range(source.channels), *stored.piece)


def _neighbours(stream: Stream, number: int) -> tuple[StoredChunk | None, StoredChunk | None]:
    """The stored chunk before that number, and the first from it on."""
    chunks = stream.chunks.order_by("-number")
    return chunks.filter(number__lt=number).first(), chunks.filter(number__gte=number).last()


def _record(
    stream: Stream, chunk: wire.Chunk, position: int, step_s: float, duration_s: float | None
) -> None:
    """`duration_s` is the recording's with this chunk, or None if it came late."""
    place: dict[str, object] = {"position": position, "count": chunk.samples.shape[1]}
    place |= {"start": chunk.start, "step_s": step_s}
    crc = zlib.crc32(as_stored(chunk.samples))
    plain_sql.insert(StoredChunk, stream=stream.pk, number=chunk.number, crc=crc, **place)
    now = timezone.now()
    changes: dict[str, datetime | int | None] = {"received_at": now, "unscored": True}
    if duration_s and not chunk.replayed:
        changes |= clocks.watch(stream, duration_s, now)
    if chunk.last:
        changes["last_number"] = chunk.number
    elif stream.ended_at and duration_s:
        stream.ended_at = changes["ended_at"] = None
        Recording.objects.filter(pk=stream.recording_id).update(growing=True)
    plain_sql.update(Stream, stream.pk, **changes)
    if chunk.last or stream.ended_at:
        _end(stream)


def _check_same_signals(stream: Stream, chunk: wire.Chunk) -> None:
    if list(chunk.channels) != stream.channels:
        raise InputError(f"The channels differ from this stream's earlier ones. {_NEW_STREAM}")
    if chunk.rate_hz != (rate_hz := stream.recording.description["channels"][0]["rate_hz"]):
        raise InputError(
            f"This stream has a rate of {rate_hz:g} Hz, not {chunk.rate_hz:g}. {_NEW_STREAM}"
        )


def _check_same_chunk(source: AppendedSource, stored: StoredChunk, chunk: wire.Chunk) -> None:
    if not np.array_equal(_samples_of(source, stored), chunk.samples.astype(np.float32)):
        raise InputError(f"Chunk {chunk.number} is stored already, with other samples.")
    # A device that has had its clock set may date its buffer anew.
    if JITTER_S < abs((stored.start - chunk.start).total_seconds()) <= TOLERANCE_S:
        raise InputError(f"Chunk {chunk.number} is stored already, with another start.")


def _check_order(stream: Stream, chunk: wire.Chunk, following: StoredChunk | None) -> None:
    if stream.last_number is not None and chunk.number > stream.last_number:
        raise InputError(f"This stream ended with chunk {stream.last_number}. {_NEW_STREAM}")
    if chunk.last and following:
        raise InputError(f"Chunk {chunk.number} cannot be the last: {following.number} is stored.")


def _gap(earlier: StoredChunk, later: StoredChunk, rate_hz: float) -> int:
    """In samples. Only neighbours are compared, so that a clock's slow drift makes no gap."""
    gap_s = (later.steady_start - earlier.steady_start).total_seconds() - earlier.count / rate_hz
    if later.step_s != earlier.step_s and gap_s > -TOLERANCE_S:
        gap_s = max(0.0, gap_s)  # the room for chunks that were missing there was an estimate
    if gap_s < -JITTER_S:
        raise InputError(
            f"Chunk {later.number} begins {-gap_s:.3f} s before chunk {earlier.number} ends, so "
            "their samples would overlap. If the clock was set back, begin a new stream."
        )
    if gap_s > clocks.LONGEST_GAP_S:
        raise InputError(
            f"The limit is {clocks.LONGEST_GAP_S // 3600} hours for a gap, and chunks "
            f"{earlier.number} and {later.number} are {gap_s / 3600:,.1f} hours apart. "
            + _NEW_STREAM
        )
    if later.number == earlier.number + 1 and gap_s <= JITTER_S:
        return 0
    return max(1, round(gap_s * rate_hz))
