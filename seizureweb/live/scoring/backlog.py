"""What a model has found that is not stored yet. A new alarm never waits, but its growth may."""

import time
from collections.abc import Sequence

from analysis.alarms import Alarm


class Backlog:
    """Storing an alarm costs more than scoring a second, so growth gathers for `wait_s`."""

    def __init__(self, wait_s: float) -> None:
        self._wait_s, self._since = wait_s, 0.0
        self._latest: dict[float, Alarm] = {}  # all by onset
        self._stored: dict[float, Alarm] = {}
        self._unstored: dict[float, Alarm] = {}

    def __len__(self) -> int:
        return len(self._unstored)

    @property
    def alarms(self) -> list[Alarm]:
        return list(self._unstored.values())

    def add(self, alarms: Sequence[Alarm]) -> None:
        """Those that may still change, as a follower repeats them."""
        if not self._unstored:
            self._since = time.monotonic()
        self._latest = {alarm.onset_s: alarm for alarm in alarms}
        self._unstored |= {at: a for at, a in self._latest.items() if a != self._stored.get(at)}

    def may_wait(self) -> bool:
        return time.monotonic() - self._since < self._wait_s and all(
            at in self._stored and alarm.offset_s - self._stored[at].offset_s <= self._wait_s
            for at, alarm in self._unstored.items()
        )

    def mark_stored(self) -> None:
        self._stored, self._unstored = self._latest, {}

    def clear(self) -> None:
        self._latest, self._stored, self._unstored = {}, {}, {}
