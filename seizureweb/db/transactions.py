"""Write transactions that keep only some other writers waiting. A plain `atomic` keeps all.

On SQLite every writer waits for every other, but the same nesting is refused. A transaction
cannot be widened once it has begun: two that tried would wait for each other.
"""

import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager

from django.db import connection, transaction
from django.db.models import Model
from django.db.transaction import TransactionManagementError

from seizureweb.db import advisory_locks

_ACCOUNTS = -1  # locked like a patient, and no patient's id


class _Patients(threading.local):
    """None stands for all of them."""

    wanted: frozenset[int] | None = None  # by the transaction that is about to begin
    held: frozenset[int] | None = None


_patients = _Patients()


@contextmanager
def for_patients(*patient_ids: int) -> Iterator[None]:
    """What it reads of these patients stays true until it commits. It writes for no other."""
    wanted = frozenset(patient_ids)
    with _atomic(wanted), _holding(wanted):
        yield


@contextmanager
def for_free_patients(patient_ids: Iterable[int]) -> Iterator[set[int]]:
    """As `for_patients`, for those for whom nobody else is writing. It waits for none of them."""
    free = set(patient_ids)
    must_ask = _will_lock()
    with _atomic(frozenset()):
        if must_ask:
            free = advisory_locks.take_free(connection, free)
        with _holding(frozenset(free)):
            yield free


@contextmanager
def for_new_patient(patient: Model) -> Iterator[None]:
    """Saves the patient, and goes on as `for_patients`. Nobody else can hold them yet."""
    must_ask = _will_lock()
    with _atomic(frozenset()):
        patient.save()
        if must_ask:
            advisory_locks.take(connection, [patient.pk])
        with _holding(frozenset([patient.pk])):
            yield


@contextmanager
def for_no_patient() -> Iterator[None]:
    """For rows that no patient's writer reads and then relies on.

    These run side by side, so what one reads can change before it commits.
    """
    with for_patients():
        yield


@contextmanager
def for_accounts() -> Iterator[None]:
    """Writers of users, tokens and failed sign-ins take turns, and wait for no patient's."""
    with for_patients(_ACCOUNTS):
        yield


@contextmanager
def for_all_patients() -> Iterator[None]:
    """A plain `atomic`, except that it refuses to be a savepoint of a narrower transaction."""
    if _patients.held is not None:
        raise TransactionManagementError(
            f"This needs every patient, in a transaction for {sorted(_patients.held)}."
        )
    with transaction.atomic():
        yield


def is_for_no_patient() -> bool:
    return _patients.held == frozenset()


def wanted_patients() -> frozenset[int] | None:
    """Whom the backend must lock for the transaction that it begins. None stands for all."""
    return _patients.wanted


def _will_lock() -> bool:
    return connection.vendor == "postgresql" and not connection.in_atomic_block


@contextmanager
def _atomic(wanted: frozenset[int]) -> Iterator[None]:
    with ExitStack() as stack:
        _patients.wanted = wanted
        try:
            stack.enter_context(transaction.atomic())
        finally:
            _patients.wanted = None
        yield


@contextmanager
def _holding(patient_ids: frozenset[int]) -> Iterator[None]:
    """It ends before the commit, whose callbacks begin transactions of their own."""
    outer = _patients.held
    if outer is not None and not patient_ids <= outer:
        raise TransactionManagementError(
            f"This needs patients {sorted(patient_ids)}, in a transaction for {sorted(outer)}."
        )
    _patients.held = patient_ids if outer is None else outer
    try:
        yield
    finally:
        _patients.held = outer
