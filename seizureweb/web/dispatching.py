"""The order in which the server's threads take requests.

Python runs one thread at a time, so many at once finish no sooner than a few in turn. Each query
also hands the interpreter on, which keeps a save, and its write lock, waiting behind every page.
"""

import heapq
import logging
import sys
import threading
import time
from itertools import count
from math import inf
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from seizureweb.config.garbage import collect_garbage_seldom

logger = logging.getLogger(__name__)
AT_ONCE = 2
# After that long a request is taken to be waiting, for a disk or a lock, and no longer counts.
TURN_S = 0.2
# A save goes before the reads that came this little earlier. So no read waits for ever.
HEAD_START_S = 2.0
_READING = ("GET", "HEAD")
_NEVER_WAITING = ("/api/v1/chunks/", "/healthz", "/readyz", "/metrics")
_MAX_SAVE_BYTES = 2**16  # so that an upload is no save
_SWITCH_S = 0.001  # a thread can wait this long for the interpreter after each query


def serve_in_turns(server: Any, threads: int) -> None:
    """Call it on a Waitress server that does not run yet, once the views are loaded."""
    server.task_dispatcher.shutdown()
    server.task_dispatcher = Dispatcher(threads)
    threadpool_limits(1)  # idle BLAS threads spin, on cores that pages and beds need
    sys.setswitchinterval(_SWITCH_S)
    collect_garbage_seldom()


def _is_save(request: Any) -> bool:
    writes = getattr(request, "command", "GET") not in _READING
    return writes and request.body_bytes_received <= _MAX_SAVE_BYTES


class _Waiting(NamedTuple):
    rank: float
    number: int
    is_save: bool
    task: Any


class Dispatcher:
    """In place of Waitress's own. A task is a connection whose request has arrived whole."""

    def __init__(self, threads: int) -> None:
        self._changed = threading.Condition()
        self._waiting: list[_Waiting] = []
        self._numbers = count()
        self._turns: dict[int, tuple[float, bool]] = {}  # by thread: its end, and if it saves
        self._stopped = False
        self._threads = [
            threading.Thread(target=self._serve, args=[n], name=f"waitress-{n}", daemon=True)
            for n in range(threads)
        ]
        for thread in self._threads:
            thread.start()

    def add_task(self, task: Any) -> None:
        request, rank = task.requests[0], time.monotonic()
        is_save = False
        if getattr(request, "path", "") in _NEVER_WAITING:  # a malformed one has no path
            rank = -inf
        elif is_save := _is_save(request):
            rank -= HEAD_START_S
        with self._changed:
            heapq.heappush(self._waiting, _Waiting(rank, next(self._numbers), is_save, task))
            self._changed.notify()

    def shutdown(self, timeout: float = 5) -> None:
        """Requests that have begun get that long to end."""
        with self._changed:
            self._stopped = True
            self._changed.notify_all()
        deadline = time.monotonic() + timeout
        for thread in self._threads:
            thread.join(max(0, deadline - time.monotonic()))
        while self._waiting:
            self._waiting.pop().task.cancel()

    def _serve(self, number: int) -> None:
        while (task := self._next(number)) is not None:
            try:
                task.service()
            except BaseException:
                logger.exception("A request could not be served.")

    def _next(self, number: int) -> Any:
        """None once the server stops."""
        with self._changed:
            self._turns.pop(number, None)
            while not self._stopped:
                now = time.monotonic()
                if not self._waiting:
                    self._changed.wait()
                elif (wait_s := self._wait_s(self._waiting[0], now)) > 0:
                    self._changed.wait(wait_s)
                else:
                    first = heapq.heappop(self._waiting)
                    self._turns[number] = (now + TURN_S, first.is_save)
                    if self._waiting:  # someone must watch for the end of this turn
                        self._changed.notify()
                    return first.task
        return None

    def _wait_s(self, first: _Waiting, now: float) -> float:
        """Until a turn ends, if it has to wait for one. No read begins beside a save."""
        turns = [(end, is_save) for end, is_save in self._turns.values() if end > now]
        gives_way = not first.is_save and any(is_save for _, is_save in turns)
        if first.rank > -inf and (gives_way or len(turns) >= AT_ONCE):
            return min(turns)[0] - now
        return 0.0
