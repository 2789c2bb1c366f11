"""Holds a process still at a chosen write to the database, so that it can be killed just there.

A trap is a trigger that never returns. First it writes more than SQLite's cache holds, so its mark
reaches the write-ahead log, where the test sees it. The transaction never commits.
"""

import secrets
from pathlib import Path

_PREPARE = (
    "CREATE TABLE IF NOT EXISTS trap_marks (marks)",
    "CREATE VIEW IF NOT EXISTS trap_forever AS "
    "WITH RECURSIVE endless(n) AS (SELECT 1 UNION ALL SELECT n FROM endless) SELECT n FROM endless",
)
_MARK_BYTES = 3_000_000


class Trap:
    def __init__(self, unit, moment):
        """`moment` is what follows AFTER in CREATE TRIGGER."""
        self._unit, self._mark = unit, secrets.token_hex(8)
        for statement in _PREPARE:
            unit.sql(statement)
        marks = f"replace(hex(zeroblob({_MARK_BYTES // len(self._mark)})), '00', '{self._mark}')"
        unit.sql(
            f"CREATE TRIGGER trap_{self._mark} AFTER {moment} BEGIN "
            f"INSERT INTO trap_marks VALUES ({marks}); SELECT count(*) FROM trap_forever; END"
        )

    def remove(self):
        """It needs the write lock, so it returns only if whoever was caught is dead."""
        self._unit.sql(f"DROP TRIGGER trap_{self._mark}")

    def shows_in(self, log):
        return 3 * self._mark.encode() in log  # the trigger's own text has it only once in a row


def sprung(unit, traps):
    try:
        log = Path(f"{unit.database_file}-wal").read_bytes() if traps else b""
    except FileNotFoundError:
        return None
    return next((trap for trap in traps if trap.shows_in(log)), None)
