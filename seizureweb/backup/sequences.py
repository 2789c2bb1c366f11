"""The last id that each table gave out.

Counting on from the highest row would give a new patient the id of an erased one, and with it
that patient's entries in the audit trail.
"""

from collections.abc import Iterable, Mapping

from django.db import connection
from django.db.models import AutoField, Max, Model


def last_ids(models: Iterable[type[Model]]) -> dict[str, int]:
    query = "SELECT seq FROM sqlite_sequence WHERE name = %s"
    if connection.vendor == "postgresql":
        query = "SELECT pg_sequence_last_value(pg_get_serial_sequence(%s, 'id')::regclass)"
    found = {}
    with connection.cursor() as cursor:
        for table in _counted(models):
            cursor.execute(query, [table])
            found[table] = (cursor.fetchone() or [0])[0] or 0
    return found


def continue_after(models: Iterable[type[Model]], given: Mapping[str, int]) -> None:
    with connection.cursor() as cursor:
        for table, model in _counted(models).items():
            highest = model._base_manager.aggregate(last=Max("pk"))["last"] or 0
            if not (last := max(highest, given.get(table, 0))):
                continue
            if connection.vendor == "postgresql":
                cursor.execute("SELECT setval(pg_get_serial_sequence(%s, 'id'), %s)", [table, last])
            else:
                cursor.execute("DELETE FROM sqlite_sequence WHERE name = %s", [table])
                cursor.execute("INSERT INTO sqlite_sequence VALUES (%s, %s)", [table, last])


def _counted(models: Iterable[type[Model]]) -> dict[str, type[Model]]:
    return {m._meta.db_table: m for m in models if isinstance(m._meta.pk, AutoField)}
