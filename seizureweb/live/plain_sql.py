"""The statements that run for every chunk. The ORM takes far longer to build them than they run."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from django.db import connection
from django.db.models import Field, Model
from django.db.models.expressions import Col

Row = TypeVar("Row", bound=Model)
Names = tuple[str, ...]


def every(model: type[Row], condition: str, *values: Any, defer: Names = ()) -> list[Row]:
    """`condition` is SQL of our own, with %s for each value. `defer` is as the ORM's."""
    select, names, converters = _reading(model, defer)
    with connection.cursor() as cursor:
        cursor.execute(f"{select} WHERE {condition}", values)
        rows = [list(row) for row in cursor.fetchall()]
    for row in rows:
        for index, column, convert in converters:
            row[index] = convert(row[index], column, connection)
    return [model.from_db(connection.alias, names, row) for row in rows]


@cache
def _reading(model: type[Model], defer: Names) -> tuple[str, list[str], list[tuple[int, Col, Any]]]:
    """The start of the query, and how the ORM would turn each column into its field's value."""
    fields = [field for field in model._meta.concrete_fields if field.name not in defer]
    table = model._meta.db_table
    columns = [field.get_col(table) for field in fields]
    converters = [
        (index, column, convert)
        for index, column in enumerate(columns)
        for convert in connection.ops.get_db_converters(column)
        + column.get_db_converters(connection)
    ]
    names = ", ".join(f'"{field.column}"' for field in fields)
    return f"SELECT {names} FROM {table}", [field.attname for field in fields], converters


def first(model: type[Row], condition: str, *values: object) -> Row | None:
    rows = every(model, f"{condition} LIMIT 1", *values)
    return rows[0] if rows else None


def by_id(model: type[Row], ids: Sequence[int], defer: Names = ()) -> dict[int, Row]:
    places = ", ".join(["%s"] * len(ids))
    rows = every(model, f"id IN ({places})", *ids, defer=defer) if ids else []
    return {row.pk: row for row in rows}


def update(model: type[Model], pk: int, /, **values: object) -> None:
    columns, prepared = _prepared(model, values)
    changes = ", ".join(f"{column} = %s" for column in columns)
    _execute(f"UPDATE {model._meta.db_table} SET {changes} WHERE id = %s", *prepared, pk)


def insert(model: type[Model], **values: object) -> None:
    columns, prepared = _prepared(model, values)
    names, places = ", ".join(columns), ", ".join(["%s"] * len(columns))
    _execute(f"INSERT INTO {model._meta.db_table} ({names}) VALUES ({places})", *prepared)


class _Gathered(threading.local):
    rows: dict[str, list[tuple[Any, ...]]] | None = None  # by statement


_gathered = _Gathered()


@contextmanager
def gathering() -> Iterator[None]:
    """`update` and `insert` run together at its end. So nothing in it may read what they write."""
    rows = _gathered.rows = {}
    try:
        yield
    finally:
        _gathered.rows = None
    with connection.cursor() as cursor:
        for sql, values in rows.items():
            cursor.executemany(sql, values)


def _execute(sql: str, *values: Any) -> None:
    if _gathered.rows is not None:
        _gathered.rows.setdefault(sql, []).append(values)
        return
    with connection.cursor() as cursor:
        cursor.execute(sql, values)


def _prepared(model: type[Model], values: dict[str, object]) -> tuple[list[str], list[Any]]:
    columns, prepared = [], []
    for name, value in values.items():
        field = model._meta.get_field(name)
        assert isinstance(field, Field)
        columns.append(f'"{field.column}"')
        prepared.append(field.get_db_prep_save(value, connection))
    return columns, prepared
