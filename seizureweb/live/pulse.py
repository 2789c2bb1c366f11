"""How a child process shows its parent that it does not hang: it keeps writing to its output."""

import os
import threading
import time

STARTING, READY = b".", b"+"
NAME_VARIABLE = "SEIZUREWEB_PROCESS_NAME"
EVERY_S = 0.5
_WAITING_AT_MOST_S = 12
_COMPUTING_AT_MOST_S = 600  # as when a kernel is first compiled, on a busy machine
_COMPUTING_SHARE = 0.05  # of a core: more than the threads beside a stuck one use


class Pulse:
    """It stops when `step` is not called, soon if the process is idle, and late if it computes."""

    def __init__(self) -> None:
        self.name, self.ready = os.environ[NAME_VARIABLE], False
        self._stepped_at = self._computed_at = time.monotonic()
        threading.Thread(target=self._beat, daemon=True).start()

    def step(self) -> None:
        self._stepped_at = time.monotonic()

    def is_working(self) -> bool:
        now = time.monotonic()
        computes = now - self._computed_at < _WAITING_AT_MOST_S
        return now - self._stepped_at < (_COMPUTING_AT_MOST_S if computes else _WAITING_AT_MOST_S)

    def _beat(self) -> None:
        while True:
            if self.is_working():
                try:
                    os.write(1, READY if self.ready else STARTING)
                except OSError:  # the parent is gone
                    return
            cpu_s = time.process_time()
            time.sleep(EVERY_S)
            if time.process_time() - cpu_s > _COMPUTING_SHARE * EVERY_S:
                self._computed_at = time.monotonic()
