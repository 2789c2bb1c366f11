"""Intake and scoring never wait for one patient's writer, since all other beds would wait too."""

from collections.abc import Iterator
from contextlib import contextmanager

from seizureweb.db import transactions


class PatientBusyError(Exception):
    """Someone else is writing for the patient. The next round or batch tries again."""


@contextmanager
def our_turn(patient_id: int) -> Iterator[None]:
    with transactions.for_free_patients([patient_id]) as free:
        if not free:
            raise PatientBusyError
        yield


def require_free(patient_id: int) -> None:
    """Before work that opens its own transactions, which are then unlikely to wait."""
    with our_turn(patient_id):
        pass
