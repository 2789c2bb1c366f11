"""Tables as lines of JSON: the names of the columns, and then a list of values for each row."""

import base64
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from django.apps.registry import Apps
from django.db import connection
from django.db.models import Field, JSONField, Model

_ROWS_AT_ONCE = 200
# A backup must not bring back a session or a process that has ended since.
_LEFT_OUT = {"sessions.session", "jobs.presence"}


def kept_models(registry: Apps) -> list[type[Model]]:
    """Those of every app, with the tables behind many-to-many fields."""
    return [
        model
        for model in registry.get_models(include_auto_created=True)
        if model._meta.managed and not model._meta.proxy
        if model._meta.label_lower not in _LEFT_OUT
    ]


def member_of(model: type[Model]) -> str:
    return f"tables/{model._meta.label_lower}.jsonl"


@contextmanager
def snapshot() -> Iterator[None]:
    """Every query in the block sees one moment. Unlike `atomic`, it keeps no writer waiting."""
    begin = "DEFERRED" if connection.vendor == "sqlite" else "ISOLATION LEVEL REPEATABLE READ"
    with connection.cursor() as cursor:
        cursor.execute(f"BEGIN {begin}")
        try:
            yield
        finally:
            cursor.execute("ROLLBACK")


def dump(model: type[Model]) -> Iterator[bytes]:
    names = list(_fields(model))
    yield _line(names)
    rows = model._base_manager.order_by("pk").values_list(*names)
    yield from map(_line, rows.iterator(_ROWS_AT_ONCE))


def load(model: type[Model], lines: Iterable[bytes]) -> None:
    """By plain SQL, since saving a model would set its times to now."""
    rows, known, quote = map(json.loads, lines), _fields(model), connection.ops.quote_name
    fields = [known[name] for name in next(rows, [])]
    if len(fields) != len(known):
        raise ValueError("A column is missing.")
    columns = ", ".join(quote(str(field.column)) for field in fields)
    places = ", ".join(["%s"] * len(fields))
    insert = f"INSERT INTO {quote(model._meta.db_table)} ({columns}) VALUES ({places})"
    with connection.cursor() as cursor:
        while batch := list(islice(rows, _ROWS_AT_ONCE)):
            values = [[_stored(*pair) for pair in zip(fields, row, strict=True)] for row in batch]
            cursor.executemany(insert, values)


def _fields(model: type[Model]) -> dict[str, "Field[Any, Any]"]:
    return {field.attname: field for field in model._meta.local_fields if field.concrete}


def _line(values: Iterable[Any]) -> bytes:
    return json.dumps(values, default=_as_text).encode() + b"\n"


def _as_text(value: object) -> str:
    """What each field's `to_python` reads back exactly. Times keep their microseconds."""
    if isinstance(value, bytes | memoryview):
        return base64.b64encode(value).decode()
    return str(value)


def _stored(field: "Field[Any, Any]", value: Any) -> Any:
    if value is None and isinstance(field, JSONField) and not field.null:
        return connection.ops.adapt_json_value(None, None)  # JSON's null, and not SQL's
    return field.get_db_prep_save(value if value is None else field.to_python(value), connection)
