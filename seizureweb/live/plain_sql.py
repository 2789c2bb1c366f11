"""The statements that run for every chunk. The ORM takes far longer to build them than they run."""

from typing import Any, TypeVar

from django.db import connection
from django.db.models import Field, Model

Row = TypeVar("Row", bound=Model)


def every(model: type[Row], condition: str, *values: object) -> list[Row]:
    """`condition` is SQL of our own, with %s for each value."""
    sql = f"SELECT * FROM {model._meta.db_table} WHERE {condition}"
    return list(model._default_manager.raw(sql, values))


def first(model: type[Row], condition: str, *values: object, lock: bool = False) -> Row | None:
    """A lock lasts until the commit."""
    # SQLite has no row locks, and needs none: each transaction holds the whole database.
    locking = "FOR NO KEY UPDATE" if lock and connection.vendor == "postgresql" else ""
    rows = every(model, f"{condition} LIMIT 1 {locking}", *values)
    return rows[0] if rows else None


def update(model: type[Model], pk: int, /, **values: object) -> None:
    columns, prepared = _prepared(model, values)
    changes = ", ".join(f"{column} = %s" for column in columns)
    _execute(f"UPDATE {model._meta.db_table} SET {changes} WHERE id = %s", *prepared, pk)


def insert(model: type[Model], **values: object) -> None:
    columns, prepared = _prepared(model, values)
    names, places = ", ".join(columns), ", ".join(["%s"] * len(columns))
    _execute(f"INSERT INTO {model._meta.db_table} ({names}) VALUES ({places})", *prepared)


def _execute(sql: str, *values: Any) -> None:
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
