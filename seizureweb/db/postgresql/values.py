"""Stand-ins for what a damaged file can put in a value, and PostgreSQL refuses."""

import json
import math
import re
from contextlib import suppress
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


def json_text(value: Any, encoder: type[json.JSONEncoder] | None) -> str:
    """Going through a value costs many times more than writing it, and is seldom needed."""
    with suppress(ValueError):
        text = json.dumps(value, cls=encoder, allow_nan=False)
        if "\\u0000" not in text and "\\ud" not in text:
            return text
    return json.dumps(_storable_json(value), cls=encoder)


def _storable_json(value: Any) -> Any:
    if isinstance(value, dict):
        return {storable(key): _storable_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_storable_json(item) for item in value]
    return None if isinstance(value, float) and math.isinf(value) else storable(value)
