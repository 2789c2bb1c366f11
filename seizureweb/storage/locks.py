"""Locks between processes, on a file."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path


@contextmanager
def locked(path: Path, wait_s: float = 0) -> Iterator[None]:
    """Raises `sqlite3.OperationalError` if another holds it for longer than `wait_s`.

    SQLite's lock ends with its process on every system, and works between containers.
    """
    with closing(sqlite3.connect(path, timeout=wait_s, isolation_level=None)) as lock:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
        yield
