"""When each of the ward's threads in this process last did its round."""

import time

DISPATCHER, MONITOR = "sends messages", "watches for silent beds"
_OVERDUE_S = 30
_looked_at: dict[str, float] = {}


def note(thread: str) -> None:
    _looked_at[thread] = time.monotonic()


def forget(thread: str) -> None:
    _looked_at.pop(thread, None)


def overdue() -> list[str]:
    since = time.monotonic() - _OVERDUE_S
    return [thread for thread, at in _looked_at.copy().items() if at < since]
