"""Holds a process still at a chosen write to the database, so that it can be killed just there.

A trap is a trigger that does not return while its process lives. The transaction never commits.
"""

import secrets
from pathlib import Path

import psycopg

_PREPARE = (
    "CREATE TABLE IF NOT EXISTS trap_marks (marks)",
    "CREATE VIEW IF NOT EXISTS trap_forever AS "
    "WITH RECURSIVE endless(n) AS (SELECT 1 UNION ALL SELECT n FROM endless) SELECT n FROM endless",
)
_MARK_BYTES = 3_000_000


def set_trap(unit, moment):
    """`moment` is what follows AFTER in SQLite's CREATE TRIGGER."""
    return (_PostgresqlTrap if unit.database_url else _SqliteTrap)(unit, moment)


class _SqliteTrap:
    """It writes more than the cache holds, so its mark reaches the log, where the test sees it."""

    def __init__(self, unit, moment):
        self._unit, self._mark = unit, secrets.token_hex(8)
        for statement in _PREPARE:
            unit.sql(statement)
        marks = f"replace(hex(zeroblob({_MARK_BYTES // len(self._mark)})), '00', '{self._mark}')"
        unit.sql(
            f"CREATE TRIGGER trap_{self._mark} AFTER {moment} BEGIN "
            f"INSERT INTO trap_marks VALUES ({marks}); SELECT count(*) FROM trap_forever; END"
        )

    def has_sprung(self):
        try:
            log = Path(f"{self._unit.database_file}-wal").read_bytes()
        except FileNotFoundError:
            return False
        return 3 * self._mark.encode() in log  # the trigger's own text has it only once in a row

    def remove(self):
        """It needs the write lock, so it returns only if whoever was caught is dead."""
        self._unit.sql(f"DROP TRIGGER trap_{self._mark}")


class _PostgresqlTrap:
    """It waits for a lock that the test holds."""

    def __init__(self, unit, moment):
        self._unit, key = unit, secrets.randbits(31)
        self._holder = psycopg.connect(unit.database_url, autocommit=True)
        event, _, condition = moment.partition(" WHEN ")
        self._holder.execute(
            f"SELECT pg_advisory_lock({key}); "
            f"CREATE FUNCTION trap_{key}() RETURNS trigger LANGUAGE plpgsql SET lock_timeout = 0 "
            f"AS $$ BEGIN PERFORM pg_advisory_xact_lock_shared({key}); RETURN NULL; END $$; "
            f"CREATE TRIGGER trap_{key} AFTER {event} FOR EACH ROW WHEN ({condition or 'true'}) "
            f"EXECUTE FUNCTION trap_{key}()"
        )
        self._caught = f"SELECT pid FROM pg_locks WHERE objid = {key} AND NOT granted"

    def has_sprung(self):
        return bool(self._holder.execute(self._caught).fetchone())

    def remove(self):
        """It returns only if whoever was caught is dead, since then their connection ends."""
        (pid,) = self._holder.execute(self._caught).fetchone()
        self._holder.close()
        connected = f"SELECT pid FROM pg_stat_activity WHERE pid = {pid}"
        self._unit.wait_for(lambda: not self._unit.sql(connected), disturbed=False)
