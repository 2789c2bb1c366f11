"""Stand-ins for what a damaged file can put in a value, and PostgreSQL refuses."""

import math
import re
from typing import Any

_NOT_TEXT = re.compile("[\0\ud800-\udfff]")


def storable(value: Any) -> Any:
    if isinstance(value, str):
        return _NOT_TEXT.sub("\N{REPLACEMENT CHARACTER}", value)
    if isinstance(value, float) and math.isnan(value):
        return None  # as SQLite stores it
    if isinstance(value, list):  # a column of a bulk insert
        return [storable(item) for item in value]
    return value


def storable_json(value: Any) -> Any:
    if isinstance(value, dict):
        return {storable(key): storable_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [storable_json(item) for item in value]
    return None if isinstance(value, float) and math.isinf(value) else storable(value)
