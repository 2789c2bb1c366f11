"""On PostgreSQL, one lock for the whole database and one for each patient.

Locks and time limits end with their transaction, so a pooler can hand the connection on.
"""

from collections.abc import Collection, Iterable

from django.db.backends.base.base import BaseDatabaseWrapper

from seizureweb.db.outages import WRITE_WAIT_S

_GLOBAL = int.from_bytes(b"seizure")
_PATIENTS = int.from_bytes(b"patient")  # plus the id
_MAX_PATIENTS = 2000  # by default, a server has room for 6,400 locks in all
# A machine that vanishes in the middle of a write must not keep its locks.
_LIMITS_S = {"lock_timeout": WRITE_WAIT_S, "idle_in_transaction_session_timeout": 2 * WRITE_WAIT_S}
_SET_LIMITS = [
    f"SELECT set_config('{name}', '{limit_s}s', true) WHERE current_setting('{name}') = '0'"
    for name, limit_s in _LIMITS_S.items()
]


def take(connection: BaseDatabaseWrapper, patient_ids: Collection[int] | None) -> None:
    """None stands for all patients. Everyone locks in the same order, so none deadlock."""
    if patient_ids is None or len(patient_ids) > _MAX_PATIENTS:
        locks = [f"SELECT pg_advisory_xact_lock({_GLOBAL})"]
    else:
        locks = [f"SELECT pg_advisory_xact_lock_shared({_GLOBAL})"]
        locks += [f"SELECT pg_advisory_xact_lock({_PATIENTS + pk})" for pk in sorted(patient_ids)]
    with connection.cursor() as cursor:
        cursor.execute("; ".join([*_SET_LIMITS, *locks]))


def take_free(connection: BaseDatabaseWrapper, patient_ids: Iterable[int]) -> set[int]:
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT id FROM unnest(%s::bigint[]) id WHERE pg_try_advisory_xact_lock(%s + id)",
            [list(patient_ids), _PATIENTS],
        )
        return {pk for (pk,) in cursor.fetchall()}
