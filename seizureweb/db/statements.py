"""Watches the SQL that this thread sends."""

import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from django.db import connection

_WRITE = re.compile(r'(?:INSERT(?: OR IGNORE)? INTO|UPDATE|DELETE FROM) "?(\w+)')


def before_each_write(hear: Callable[[str], None]) -> AbstractContextManager[None]:
    """`hear` gets the table's name, and can raise to keep the statement from running."""

    def run(execute: Callable[..., Any], sql: str, *rest: Any) -> Any:
        if write := _WRITE.match(sql):
            hear(write[1])
        return execute(sql, *rest)

    return connection.execute_wrapper(run)
