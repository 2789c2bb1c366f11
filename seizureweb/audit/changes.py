"""Finds out whether a request or command changed anything, and what it saved."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from django.db.models import Model

from seizureweb.audit.subjects import KIND_OF, Subject, patients_of
from seizureweb.db.statements import before_each_write


@dataclass
class Changes:
    wrote: bool = False
    saved: list[Subject] = field(default_factory=list)

    def first_saved(self) -> dict[Subject, int | None]:
        """One for each patient, since the others follow from it."""
        patients, firsts = patients_of(self.saved), {}
        for subject in reversed(self.saved):
            if subject in patients:
                firsts[patients[subject]] = subject
        return {subject: patient_id for patient_id, subject in firsts.items()}


_current: ContextVar[Changes | None] = ContextVar("changes", default=None)


@contextmanager
def watching() -> Iterator[Changes]:
    changes = Changes()

    def hear(table: str) -> None:
        changes.wrote |= table != "django_session"

    token = _current.set(changes)
    try:
        with before_each_write(hear):
            yield changes
    finally:
        _current.reset(token)


def note_saved(sender: type[Model], instance: Model, **details: Any) -> None:
    if changes := _current.get():
        changes.saved.append(Subject(KIND_OF[sender], instance.pk))
