"""Tells a full disk, and a database that is away, from a bug."""

import errno
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from http import HTTPStatus

from django.db import InterfaceError, OperationalError

WRITE_WAIT_S = 30  # a writer who has waited this long for its turn gives up
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# SQLite reports a quota, and a file that may not grow, as a failed write.
_SQLITE_NO_ROOM = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE, sqlite3.SQLITE_IOERR_SHMSIZE)
_POSTGRESQL_NO_ROOM = "53100"


@dataclass(frozen=True)
class Outage:
    cause: str
    advice: str
    status: HTTPStatus

    def __str__(self) -> str:
        return f"{self.cause}. {self.advice}"


FULL_DISK = Outage(
    "The server's disk is full",
    "Nothing can be saved until an admin makes room.",
    HTTPStatus.INSUFFICIENT_STORAGE,
)
NO_DATABASE = Outage(
    "The database does not answer",
    "If that lasts, tell an admin.",
    HTTPStatus.SERVICE_UNAVAILABLE,
)


def outage_behind(error: BaseException | None) -> Outage | None:
    chain = list(_with_causes(error))
    if any(map(_lacks_room, chain)):
        return FULL_DISK
    if any(isinstance(link, OperationalError | InterfaceError) for link in chain):
        return NO_DATABASE
    return None


def _with_causes(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        error = error.__cause__ or error.__context__


def _lacks_room(error: BaseException) -> bool:
    return (
        getattr(error, "errno", None) in _NO_ROOM
        or getattr(error, "sqlite_errorcode", None) in _SQLITE_NO_ROOM
        or getattr(error, "sqlstate", None) == _POSTGRESQL_NO_ROOM
    )
