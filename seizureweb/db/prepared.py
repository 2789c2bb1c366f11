"""Queries that nearly every request runs. The ORM takes far longer to build one than it runs."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import cache, wraps
from itertools import count
from typing import Any, ParamSpec, TypeVar

from django.db import connection, connections
from django.db.models import Model, QuerySet, Value
from django.db.models.sql import UpdateQuery

Given = ParamSpec("Given")
Row = TypeVar("Row")
_MAX_LIST_LENGTH = 16
_INT64 = range(-(2**63), 2**63)


def prepared(build: Callable[Given, QuerySet[Any, Row]]) -> Callable[Given, list[Row]]:
    """Gives the rows of `build`'s query, whose SQL is made once for each shape of the arguments.

    `build` gets expressions in place of numbers, texts and times, also within a list. So it may
    hand them to lookups, but must not look at them. None and booleans reach it as they are.
    It must depend on nothing else that changes, such as the clock. No rows are kept.
    """
    statements: dict[tuple[Any, ...], _Statement] = {}

    @wraps(build)
    def rows(*given: Given.args, **named: Given.kwargs) -> list[Row]:
        lists = [one for one in given if isinstance(one, list)]
        values = [v for one in given for v in (one if isinstance(one, list) else [one])]
        if (
            named
            or not all(0 < len(one) <= _MAX_LIST_LENGTH for one in lists)
            or any(isinstance(value, int) and value not in _INT64 for value in values)
        ):
            return list(build(*given, **named))
        shape = tuple(map(_shape, given))
        if shape not in statements:
            places = count()
            stand_ins: Any = [_stand_in(one, places) for one in given]
            statements[shape] = _Statement(build(*stand_ins, **named))
        return statements[shape].rows(values)

    return rows


def prepared_update(model: type[Model], **changes: Any) -> Callable[[list[int]], None]:
    """Makes these changes to the rows with the given ids. The SQL is made once for few of them."""

    @cache
    def statement(length: int) -> tuple[str, tuple[Any, ...]]:
        rows = model._base_manager.filter(pk__in=_stand_in([0] * length, count())).order_by()
        query: Any = rows.query.chain(UpdateQuery)
        query.add_update_values(changes)
        sql, parameters = query.get_compiler(rows.db).as_sql()
        return sql, parameters

    def update(ids: list[int]) -> None:
        if len(ids) > _MAX_LIST_LENGTH:
            model._base_manager.filter(pk__in=ids).update(**changes)
        elif ids:
            sql, parameters = statement(len(ids))
            with connection.cursor() as cursor:
                cursor.execute(sql, _filled(parameters, ids))

    return update


def _filled(parameters: Sequence[Any], values: Sequence[Any]) -> tuple[Any, ...]:
    return tuple(
        one.output_field.get_db_prep_value(values[one.value], connection)
        if isinstance(one, _Placeholder)
        else one
        for one in parameters
    )


def _is_fixed(value: object) -> bool:
    return value is None or isinstance(value, bool)


def _shape(value: object) -> object:
    if isinstance(value, list):
        return tuple(map(_shape, value))
    return value if _is_fixed(value) else type(value)


def _stand_in(value: object, places: "count[int]") -> object:
    if isinstance(value, list):
        return [_stand_in(one, places) for one in value]
    place = next(places)
    return value if _is_fixed(value) else _Placeholder(place, Value(value).output_field)


class _Placeholder(Value):
    """Its `value` is the place of the argument that it stands for."""

    def as_sql(self, compiler: Any, connection: Any) -> Any:
        return "%s", [self]


class _Statement:
    def __init__(self, query: QuerySet[Any, Any]) -> None:
        self._query = query
        self._compiler = query.all().query.get_compiler(query.db)
        self._sql, self._parameters = self._compiler.as_sql()

    def rows(self, values: list[Any]) -> list[Any]:
        query: Any = self._query.all()
        compiler: Any = copy(self._compiler)  # other threads have other connections and values
        compiler.connection = connections[query.db]
        compiler.as_sql = lambda: (self._sql, _filled(self._parameters, values))
        query.query.get_compiler = lambda *_, **__: compiler
        return list(query)
