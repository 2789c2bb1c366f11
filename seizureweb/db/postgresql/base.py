"""Writers take turns, so that what a transaction has read stays true until it commits.

A plain `atomic`, or a write outside one, excludes all other writers, as SQLite's IMMEDIATE
transactions do. Those of `seizureweb.db.transactions` exclude fewer. Readers never wait.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from django.db import transaction
from django.db.backends.postgresql import base, features, operations
from psycopg.pq import TransactionStatus
from psycopg.types.json import Jsonb

from seizureweb.db import advisory_locks
from seizureweb.db.postgresql.values import json_text, storable
from seizureweb.db.transactions import wanted_patients


class DatabaseFeatures(features.DatabaseFeatures):
    has_select_for_update = False  # a patient's lock covers their rows


class DatabaseOperations(operations.DatabaseOperations):
    def adapt_json_value(self, value: Any, encoder: Any) -> Any:
        return Jsonb(value, dumps=partial(json_text, encoder=encoder))


class DatabaseWrapper(base.DatabaseWrapper):
    features_class = DatabaseFeatures
    ops_class = DatabaseOperations
    # Forms check lengths. SQLite does not, and whatever it holds must fit here too.
    data_types = {**base.DatabaseWrapper.data_types, "CharField": "varchar"}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.execute_wrappers.append(self._execute)

    def set_autocommit(self, autocommit: bool, *args: Any, **kwargs: Any) -> None:
        """The outermost `atomic` begins its transaction by turning autocommit off."""
        super().set_autocommit(autocommit, *args, **kwargs)
        if not autocommit:
            try:
                advisory_locks.take(self, wanted_patients())
            except BaseException:
                self.close()  # `atomic` has not begun, so nothing else would roll back
                raise

    def chunked_cursor(self) -> Any:
        """Outside a transaction, a pooler would hand the server's cursor to someone else."""
        is_idle = (
            not self.connection or self.connection.info.transaction_status == TransactionStatus.IDLE
        )
        return self.cursor() if is_idle else super().chunked_cursor()

    def _execute(
        self, execute: Callable[..., Any], sql: Any, params: Any, many: bool, context: Any
    ) -> Any:
        if many:
            params = [[storable(value) for value in row] for row in params]
        elif isinstance(params, list | tuple):
            params = [storable(value) for value in params]
        if self.autocommit and str(sql).startswith(("INSERT", "UPDATE", "DELETE")):
            with transaction.atomic(self.alias):  # a lone write waits its turn too
                return execute(sql, params, many, context)
        return execute(sql, params, many, context)
