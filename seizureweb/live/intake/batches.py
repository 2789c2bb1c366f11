"""Commits the chunks of many beds together, since a commit costs more than a chunk does."""

import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field

from django.db import OperationalError, connection, transaction

from seizureweb.db import transactions
from seizureweb.live import wire
from seizureweb.live.intake import receiving
from seizureweb.live.models import Device
from seizureweb.storage import data_folder

# PostgreSQL slows every reader once a transaction has more than 64 savepoints.
MAX_BATCH = 60
# Chunks gather this long for each bed that is sending, so a lone device is answered at once.
_GATHER_S_PER_BED, _MAX_GATHER_S = 0.001, 0.1
_SENDING_S = 2
_BUSY_RETRY_S, _BUSY_PATIENCE_S = 0.02, 30
_SYNCS = ThreadPoolExecutor(8)


@dataclass(eq=False)
class Parcel:
    device: Device
    chunk: wire.Chunk
    status: Future[str] = field(default_factory=Future)
    arrived_at: float = field(default_factory=time.monotonic)


def store_together(parcels: Sequence[Parcel]) -> None:
    """Of different patients. Those for whom someone else is writing are left unanswered."""
    outcomes: dict[Parcel, str | Exception] = {}
    with transactions.for_free_patients(p.device.patient_id for p in parcels) as free:
        streams = receiving.known_streams([(p.device, p.chunk) for p in parcels])
        parcels, written = [p for p in parcels if p.device.patient_id in free], []
        for parcel in parcels:
            if stream := streams.get(parcel.device.pk):
                try:
                    with transaction.atomic():
                        outcomes[parcel] = receiving.add(stream, parcel.chunk)
                    written.append(receiving.samples_file(stream))
                except OperationalError:
                    raise
                except Exception as error:  # one bed's trouble is no other's
                    outcomes[parcel] = error
        list(_SYNCS.map(data_folder.sync, written))  # side by side, they share the disk's flush
    for parcel, outcome in outcomes.items():
        _answer(parcel, outcome)
    for parcel in parcels:
        if parcel not in outcomes:  # it opens a stream, or its device is revoked
            _store_alone(parcel)


def _store_alone(parcel: Parcel) -> None:
    try:
        _answer(parcel, receiving.receive(parcel.device, parcel.chunk))
    except Exception as error:
        _answer(parcel, error)


def _answer(parcel: Parcel, outcome: str | Exception) -> None:
    if isinstance(outcome, Exception):
        parcel.status.set_exception(outcome)
    else:
        parcel.status.set_result(outcome)


class Committer:
    """One thread that stores what all the others of its process take in."""

    def __init__(self) -> None:
        self._waiting: list[Parcel] = []
        self._sent_at: dict[int, float] = {}
        self._changed, self._stopped = threading.Condition(), False

    def submit(self, parcel: Parcel) -> None:
        with self._changed:
            self._waiting.append(parcel)
            self._changed.notify()

    def stop(self) -> None:
        with self._changed:
            self._stopped = True
            self._changed.notify()

    def run(self) -> None:
        while batch := self._next_batch():
            began = time.monotonic()
            try:
                store_together(batch)
            except Exception as error:
                connection.close()
                for parcel in batch:
                    if not parcel.status.done():
                        _answer(parcel, error)
            self._pause(batch, began)
        connection.close()

    def _next_batch(self) -> list[Parcel]:
        """Each patient's oldest chunk."""
        with self._changed:
            self._waiting = [parcel for parcel in self._waiting if not parcel.status.done()]
            self._changed.wait_for(lambda: self._waiting or self._stopped)
            oldest: dict[int, Parcel] = {}
            for parcel in self._waiting:
                oldest.setdefault(parcel.device.patient_id, parcel)
            return [] if self._stopped else list(oldest.values())[:MAX_BATCH]

    def _pause(self, batch: Sequence[Parcel], began: float) -> None:
        now = time.monotonic()
        left = [parcel for parcel in batch if not parcel.status.done()]
        for parcel in left:
            if now - parcel.arrived_at > _BUSY_PATIENCE_S:
                _answer(parcel, OperationalError("Another write for this patient does not end."))
        self._sent_at |= {parcel.device.pk: now for parcel in batch}
        self._sent_at = {pk: at for pk, at in self._sent_at.items() if at > now - _SENDING_S}
        others = len(self._sent_at) - 1 if len(batch) < MAX_BATCH else 0
        gather_s = min(_MAX_GATHER_S, _GATHER_S_PER_BED * others)
        time.sleep(max(began + gather_s - now, _BUSY_RETRY_S if len(left) == len(batch) else 0))


_committer: Committer | None = None


@contextmanager
def batching() -> Iterator[None]:
    """Meanwhile `submit` gathers chunks. Otherwise it stores each in the caller's thread."""
    global _committer
    committer = _committer = Committer()
    thread = threading.Thread(target=committer.run, daemon=True)
    thread.start()
    try:
        yield
    finally:
        _committer = None
        committer.stop()
        thread.join()


def submit(device: Device, chunk: wire.Chunk) -> Future[str]:
    """What `receiving.receive` would return or raise."""
    parcel = Parcel(device, chunk)
    if committer := _committer:
        committer.submit(parcel)
    else:
        _store_alone(parcel)
    return parcel.status


def receive(device: Device, chunk: wire.Chunk) -> str:
    return submit(device, chunk).result()
