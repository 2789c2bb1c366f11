"""Records the command line. A command is recorded unless it is excused here."""

from collections.abc import Iterator
from contextlib import contextmanager

from seizureweb.audit import trail
from seizureweb.audit.changes import watching
from seizureweb.audit.models import Action
from seizureweb.audit.subjects import Subject
from seizureweb.audit.trail import About, Actor
from seizureweb.recordings.models import Patient

# They act for others, or show nothing of a patient.
EXCUSED = {"demo", "serve", "worker", "verify"}
_EXPORTS = {"backup", "export"}


@contextmanager
def recording_command(
    name: str, code: str | None = None, cohort: str | None = None
) -> Iterator[None]:
    actor = Actor.of_command(name)
    if name in EXCUSED:
        yield
    elif name in _EXPORTS:
        # First, since one that fails can have written some, and a backup is to hold its own entry.
        if (about := _patients(code, cohort)) or not (code or cohort):
            trail.record_or_log(actor, Action.EXPORT, about)
        yield
    elif name == "restore":  # until it has succeeded, the database must stay empty
        yield
        trail.record_or_log(actor, Action.CHANGE, {})
    else:
        with _recording_changes(actor, code, cohort):
            yield


@contextmanager
def _recording_changes(actor: Actor, code: str | None, cohort: str | None) -> Iterator[None]:
    """Also of a command that fails, or is interrupted, after it has stored something."""
    with watching() as changes:
        try:
            yield
        finally:
            if changes.wrote:
                named = code or cohort
                about = _patients(code, cohort) if named else changes.first_saved()
                if about or not named:  # or else it drafted a patient, and stored none
                    trail.record_or_log(actor, Action.CHANGE, about)


def _patients(code: str | None, cohort: str | None) -> About:
    if not (code or cohort):
        return {}
    named = {"code__iexact": code} if code else {"cohorts__name__iexact": cohort}
    ids = Patient.objects.filter(**named).values_list("pk", flat=True)
    return {Subject("patient", pk): pk for pk in ids}
