"""Commits the chunks of many beds together, since a commit costs more than a chunk does."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field

from django.db import OperationalError, connection, transaction

from seizureweb.db import transactions
from seizureweb.db.outages import WRITE_WAIT_S
from seizureweb.live import plain_sql, wire
from seizureweb.live.intake import receiving
from seizureweb.live.models import Device, Stream
from seizureweb.live.turns import PatientBusyError, our_turn
from seizureweb.storage import data_folder

# PostgreSQL slows every reader once a transaction has more than 64 savepoints.
MAX_BATCH = 60
# Chunks gather this long for each bed that is sending, so a lone device is answered at once.
_GATHER_S_PER_BED, _MAX_GATHER_S = 0.001, 0.1
_SENDING_S, _MAX_WAITING = 2, 2000
_BUSY_RETRY_S = 0.02
_SYNCS = ThreadPoolExecutor(8)


@dataclass(eq=False)
class Parcel:
    device: Device
    chunk: wire.Chunk
    status: Future[str] = field(default_factory=Future)
    arrived_at: float = field(default_factory=time.monotonic)


def store_together(parcels: Sequence[Parcel]) -> None:
    """Of different patients. Those for whom someone else is writing are left unanswered."""
    with transactions.for_free_patients(p.device.patient_id for p in parcels) as free:
        sent = [(parcel.device, parcel.chunk) for parcel in parcels]
        streams = receiving.known_streams(sent)
        usual = streams.keys() - receiving.misdirected(sent)
        parcels = [parcel for parcel in parcels if parcel.device.patient_id in free]
        outcomes = _add({p: streams[p.device.pk] for p in parcels if p.device.pk in usual})
    for parcel, outcome in outcomes.items():
        _answer(parcel, outcome)
    for parcel in parcels:
        if parcel not in outcomes:  # it opens a stream, or its device is refused
            _store_alone(parcel, our_turn)


def _add(streams: dict[Parcel, Stream]) -> dict[Parcel, str | Exception]:
    latest, outcomes, files = receiving.latest_chunks(streams.values()), {}, []

    def add(parcel: Parcel, guard: AbstractContextManager[object]) -> str | Exception:
        stream = streams[parcel]
        try:
            with guard:
                status = receiving.add(stream, parcel.chunk, latest[stream.pk])
        except OperationalError:
            raise
        except Exception as error:  # one bed's trouble is no other's
            return error
        files.append(receiving.samples_file(stream))
        return status

    with plain_sql.gathering():
        for parcel, stream in streams.items():
            if receiving.just_continues(stream, parcel.chunk, latest[stream.pk]):
                outcomes[parcel] = add(parcel, nullcontext())
    outcomes |= {p: add(p, transaction.atomic()) for p in streams if p not in outcomes}
    list(_SYNCS.map(data_folder.sync, files))  # side by side, they share the disk's flush
    return outcomes


def _store_alone(parcel: Parcel, turn: Callable[[int], AbstractContextManager[None]]) -> None:
    try:
        _answer(parcel, receiving.receive(parcel.device, parcel.chunk, turn))
    except PatientBusyError:
        pass  # it stays unanswered, and so joins the next batch
    except Exception as error:
        _answer(parcel, error)


def _answer(parcel: Parcel, outcome: str | Exception) -> None:
    if isinstance(outcome, Exception):
        parcel.status.set_exception(outcome)
    else:
        parcel.status.set_result(outcome)


class Committer:
    """One thread that stores what all the others of its process take in.

    It calls `on_step` at least once a second, unless it is stuck.
    """

    def __init__(self, gather: bool, on_step: Callable[[], None]) -> None:
        self._gather, self._on_step = gather, on_step
        self._waiting: list[Parcel] = []
        self._sent_at: dict[int, float] = {}
        self._changed, self._stopped = threading.Condition(), False

    def submit(self, parcel: Parcel) -> None:
        with self._changed:
            if len(self._waiting) >= _MAX_WAITING:
                raise OperationalError("Too many chunks wait to be stored.")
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
            self._on_step()
            while not self._changed.wait_for(lambda: self._waiting or self._stopped, 1):
                self._on_step()
            oldest: dict[int, Parcel] = {}
            for parcel in self._waiting:
                oldest.setdefault(parcel.device.patient_id, parcel)
            return [] if self._stopped else list(oldest.values())[:MAX_BATCH]

    def _pause(self, batch: Sequence[Parcel], began: float) -> None:
        now = time.monotonic()
        left = [parcel for parcel in batch if not parcel.status.done()]
        for parcel in left:
            if now - parcel.arrived_at > WRITE_WAIT_S:
                _answer(parcel, OperationalError("Another write for this patient does not end."))
        self._sent_at |= {parcel.device.pk: now for parcel in batch}
        self._sent_at = {pk: at for pk, at in self._sent_at.items() if at > now - _SENDING_S}
        others = len(self._sent_at) - 1 if self._gather and len(batch) < MAX_BATCH else 0
        gather_s = min(_MAX_GATHER_S, _GATHER_S_PER_BED * others)
        time.sleep(max(began + gather_s - now, _BUSY_RETRY_S if len(left) == len(batch) else 0))


_committer: Committer | None = None


@contextmanager
def batching(gather: bool, on_step: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Meanwhile `submit` leaves chunks to one thread. Otherwise it stores each in the caller's.

    To `gather` is to wait a moment for more, which needs a thread to spare for each that waits.
    """
    global _committer
    committer = _committer = Committer(gather, on_step)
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
        _store_alone(parcel, transactions.for_patients)
    return parcel.status
