"""Stores a device's chunks as a recording: each once, in its place, and before it is answered."""

import zlib
from collections.abc import Sequence
from contextlib import ExitStack
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from django.conf import settings
from django.utils import timezone

from analysis.errors import InputError
from analysis.io.appended import AppendedSource, as_stored
from analysis.io.matrix import MatrixSource
from seizureweb.db import transactions
from seizureweb.live import plain_sql, wire
from seizureweb.live.intake import growing
from seizureweb.live.job_kinds import SEAL
from seizureweb.live.models import Device, StoredChunk, Stream
from seizureweb.recordings.models import Recording
from seizureweb.storage import data_folder

JITTER_S = 0.2
SILENCE = timedelta(hours=1)
_LONGEST_GAP_S = 24 * 3600
# Each is listed in the recording's row, which is written for every chunk.
_MAX_PIECES = 5000
_NEW_STREAM = "Begin a new stream."


def receive(device: Device, chunk: wire.Chunk) -> str:
    """`wire.STORED` or `wire.REPEATED`. Either way the chunk would now survive a power cut."""
    with ExitStack() as past_commit, transactions.for_patients(device.patient_id):
        if not plain_sql.first(Device, "id = %s AND revoked_at IS NULL", device.pk):
            raise InputError("This device's credential has been revoked.")
        if stream := known_streams([(device, chunk)]).get(device.pk):
            status = add(stream, chunk)
            data_folder.sync(samples_file(stream))
            return status
        folder = data_folder.new_path(device.patient_id, "recordings")
        expect = past_commit.enter_context(data_folder.awaiting_rows(Recording, "folder"))
        expect(folder)
        return _open(device, chunk, folder)


def known_streams(sent: Sequence[tuple[Device, wire.Chunk]]) -> dict[int, Stream]:
    """By device, with their recordings. A revoked device has none."""
    own = " OR ".join(['device_id = %s AND "key" = %s'] * len(sent))
    revoked = f"SELECT revoked_at FROM {Device._meta.db_table} WHERE id = device_id"
    keys = (value for device, chunk in sent for value in (device.pk, chunk.stream))
    streams = plain_sql.every(Stream, f"({own}) AND ({revoked}) IS NULL", *keys)
    recordings = plain_sql.by_id(Recording, [stream.recording_id for stream in streams])
    for stream in streams:
        stream.recording = recordings[stream.recording_id]
    return {stream.device_id: stream for stream in streams}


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
        with transactions.for_patients(patient_id):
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
    _record(stream, chunk, position=0, is_latest=True)
    return wire.STORED


def add(stream: Stream, chunk: wire.Chunk) -> str:
    """Inside the patient's transaction. The caller syncs `samples_file` before that commits."""
    settings.LIMITS.check_chunk_bytes(chunk.samples.nbytes)
    source = stream.recording.streamed
    assert source
    _check_same_signals(stream, chunk)
    previous, following = _neighbours(stream, chunk.number)
    if following and following.number == chunk.number:
        _check_same_chunk(source, following, chunk)
        if chunk.last and stream.last_number is None:
            _check_order(stream, chunk, stream.chunks.filter(number__gt=chunk.number).first())
            Stream.objects.filter(pk=stream.pk).update(last_number=chunk.number)
            _end(stream)
        return wire.REPEATED
    _check_order(stream, chunk, following)
    own = StoredChunk(number=chunk.number, start=chunk.start, count=chunk.samples.shape[1])
    gap_before = _gap(previous, own, chunk.rate_hz) if previous else 0
    gap_after = _gap(own, following, chunk.rate_hz) if following else None
    settings.LIMITS.check_recording_bytes(4 * source.channels * (source.samples + own.count))
    if len(source.pieces) >= _MAX_PIECES and (gap_before or following):
        raise InputError(f"The limit is {_MAX_PIECES:,} gaps and late chunks. {_NEW_STREAM}")
    if previous is None:
        growing.start_earlier(stream.recording, (own.count + (gap_after or 0)) / chunk.rate_hz)

    piece = source.append(chunk.samples, sync=False)
    after = previous.piece if previous else None
    growing.extend(stream.recording, source.with_piece(piece, after, gap_before, gap_after))
    _record(stream, chunk, piece[0], is_latest=following is None)
    return wire.STORED


def _neighbours(stream: Stream, number: int) -> tuple[StoredChunk | None, StoredChunk | None]:
    """The stored chunk before that number, and the first from it on."""
    latest = plain_sql.first(StoredChunk, "stream_id = %s ORDER BY number DESC", stream.pk)
    if latest and latest.number < number:
        return latest, None
    chunks = stream.chunks.order_by("-number")
    return chunks.filter(number__lt=number).first(), chunks.filter(number__gte=number).last()


def _record(stream: Stream, chunk: wire.Chunk, position: int, is_latest: bool) -> None:
    place = {"start": chunk.start, "position": position, "count": chunk.samples.shape[1]}
    crc = zlib.crc32(as_stored(chunk.samples))
    plain_sql.insert(StoredChunk, stream=stream.pk, number=chunk.number, crc=crc, **place)
    changes: dict[str, datetime | int | None] = {"received_at": timezone.now(), "unscored": True}
    if chunk.last:
        changes["last_number"] = chunk.number
    elif stream.ended_at and is_latest:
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
    file = MatrixSource(source.path, "<f4", source.channels, source.end_position, multiplexed=True)
    samples = file.read(range(source.channels), *stored.piece)
    if not np.array_equal(samples, chunk.samples.astype(np.float32)):
        raise InputError(f"Chunk {chunk.number} is stored already, with other samples.")
    if abs((stored.start - chunk.start).total_seconds()) > JITTER_S:
        raise InputError(f"Chunk {chunk.number} is stored already, with another start.")


def _check_order(stream: Stream, chunk: wire.Chunk, following: StoredChunk | None) -> None:
    if stream.last_number is not None and chunk.number > stream.last_number:
        raise InputError(f"This stream ended with chunk {stream.last_number}. {_NEW_STREAM}")
    if chunk.last and following:
        raise InputError(f"Chunk {chunk.number} cannot be the last: {following.number} is stored.")


def _gap(earlier: StoredChunk, later: StoredChunk, rate_hz: float) -> int:
    """In samples. Only neighbours are compared, so that a clock's slow drift makes no gap."""
    gap_s = (later.start - earlier.start).total_seconds() - earlier.count / rate_hz
    if gap_s < -JITTER_S:
        raise InputError(
            f"Chunk {later.number} begins {-gap_s:.3f} s before chunk {earlier.number} ends, so "
            "their samples would overlap. If the clock was set back, begin a new stream."
        )
    if gap_s > _LONGEST_GAP_S:
        raise InputError(
            f"The limit is {_LONGEST_GAP_S // 3600} hours for a gap, and chunks {earlier.number} "
            f"and {later.number} are {gap_s / 3600:,.1f} hours apart. {_NEW_STREAM}"
        )
    if later.number == earlier.number + 1 and gap_s <= JITTER_S:
        return 0
    return max(1, round(gap_s * rate_hz))
