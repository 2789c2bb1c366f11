"""The OpenAPI schema. It is slow to make and open to anyone, so it is made once."""

from functools import cache
from typing import Any

from drf_spectacular.generators import SchemaGenerator


@cache
def _schema() -> Any:
    return SchemaGenerator().get_schema(public=True)  # type: ignore[no-untyped-call]


class KeptSchema(SchemaGenerator):
    def get_schema(self, request: Any = None, public: bool = False) -> Any:
        return _schema()
