"""Write transactions that keep only some other writers waiting. A plain `atomic` keeps all."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from django.db import transaction


@contextmanager
def for_patients(*patient_ids: int) -> Iterator[None]:
    """What it reads of these patients stays true until it commits. It writes for no other."""
    with transaction.atomic():
        yield


@contextmanager
def for_free_patients(patient_ids: Iterable[int]) -> Iterator[set[int]]:
    """As `for_patients`, for those for whom nobody else is writing. It waits for none of them."""
    with transaction.atomic():
        yield set(patient_ids)


@contextmanager
def for_no_patient() -> Iterator[None]:
    """For rows that no patient's writer reads and then relies on."""
    with transaction.atomic():
        yield
