"""The order in which the server's threads take requests.

Python runs one thread at a time, so many at once finish no sooner than a few in turn. Each query
also hands the interpreter on, which keeps a save, and its write lock, waiting behind every page.
"""

import gc
import heapq
import logging
import sys
import threading
import time
from itertools import count
from math import inf
from typing import Any

from threadpoolctl import threadpool_limits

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
_YOUNG_OBJECTS = 20_000  # more than most requests make, whose garbage then needs no collection


def serve_in_turns(server: Any, threads: int) -> None:
    """Call it on a Waitress server that does not run yet, once the views are loaded."""
    server.task_dispatcher.shutdown()
    server.task_dispatcher = Dispatcher(threads)
    threadpool_limits(1)  # idle BLAS threads spin, on cores that pages and beds need
    sys.setswitchinterval(_SWITCH_S)
    gc.freeze()
    gc.set_threshold(_YOUNG_OBJECTS)


def _is_save(request: Any) -> bool:
    writes = getattr(request, "command", "GET") not in _READING
    return writes and request.body_bytes_received <= _MAX_SAVE_BYTES


class Dispatcher:
    """In place of Waitress's own. A task is a connection whose request has arrived whole."""

    def __init__(self, threads: int) -> None:
        self._changed = threading.Condition()
        self._waiting: list[tuple[float, int, Any]] = []
        self._numbers = count()
        self._turns_end: dict[int, float] = {}  # by thread
        self._stopped = False
        self._threads = [
            threading.Thread(target=self._serve, args=[n], name=f"waitress-{n}", daemon=True)
            for n in range(threads)
        ]
        for thread in self._threads:
            thread.start()

    def add_task(self, task: Any) -> None:
        request, rank = task.requests[0], time.monotonic()
        if getattr(request, "path", "") in _NEVER_WAITING:  # a malformed one has no path
            rank = -inf
        elif _is_save(request):
            rank -= HEAD_START_S
        with self._changed:
            heapq.heappush(self._waiting, (rank, next(self._numbers), task))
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
            self._waiting.pop()[2].cancel()

    def _serve(self, number: int) -> None:
        while (task := self._next(number)) is not None:
            try:
                task.service()
            except BaseException:
                logger.exception("A request could not be served.")

    def _next(self, number: int) -> Any:
        """None once the server stops."""
        with self._changed:
            self._turns_end.pop(number, None)
            while not self._stopped:
                now = time.monotonic()
                ends = [end for end in self._turns_end.values() if end > now]
                if not self._waiting:
                    self._changed.wait()
                elif len(ends) >= AT_ONCE and self._waiting[0][0] > -inf:
                    self._changed.wait(min(ends) - now)
                else:
                    self._turns_end[number] = now + TURN_S
                    task = heapq.heappop(self._waiting)[2]
                    if self._waiting:  # someone must watch for the end of this turn
                        self._changed.notify()
                    return task
        return None
