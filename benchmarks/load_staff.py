"""Simulated clinicians and experts, who send the requests that their pages would."""

import random
import re
import threading
import time
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import requests

CONNECTIONS = 6  # that a browser opens to one host, and keeps
RACES_EVERY, RETRIES_EVERY, WORKLIST_EVERY = 4, 3, 10
_PREVIEWS_IN_SIGHT, _PAGE_S, _PATIENCE_S = 12, 10, 120

# Whose it is, of which alarm or window, what it says, and a note that no other has.
Saved = tuple[str, int, str, str]


class RequestError(Exception):
    pass


@dataclass
class Person(ABC):
    url: str
    name: str
    look_s: float
    stopped: threading.Event = field(default_factory=threading.Event)
    seconds: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    errors: list[str] = field(default_factory=list)
    acknowledged: list[Saved] = field(default_factory=list)
    events: Counter[str] = field(default_factory=Counter)

    def __post_init__(self) -> None:
        self._browser, self._lanes = requests.Session(), ThreadPoolExecutor(CONNECTIONS)
        self._browser.trust_env = False  # no proxy
        self._random, self._saves = random.Random(self.name), count()

    def sign_in(self, password: str) -> None:
        token = self._send("sign in", "GET", "/sign-in/").cookies["csrftoken"]
        form = {"username": self.name, "password": password, "csrfmiddlewaretoken": token}
        self._send("sign in", "POST", "/sign-in/", data=form)
        self._browser.headers["X-CSRFToken"] = self._browser.cookies["csrftoken"]

    def work(self) -> None:
        """At least one alarm or window, however slow the machine is."""
        with self._browser, self._lanes:
            for turn in count():
                try:
                    self._take_turn(turn)
                except RequestError:
                    self.stopped.wait(1)
                if self.stopped.is_set():
                    return

    def stop(self) -> None:
        self.stopped.set()

    @abstractmethod
    def _take_turn(self, turn: int) -> None:
        """Read and answer one alarm or window."""

    def _send(self, kind: str, method: str, path: str, **content: Any) -> requests.Response:
        began = time.perf_counter()
        try:
            answer = self._browser.request(method, self.url + path, timeout=_PATIENCE_S, **content)
            answer.raise_for_status()
            if kind != "sign in" and "/sign-in/" in answer.url:
                raise requests.RequestException("signed out")
        except requests.RequestException as error:
            self.errors.append(f"{kind}: {error}")
            raise RequestError from error
        self.seconds[kind].append(time.perf_counter() - began)
        return answer

    def _get_together(self, wanted: list[tuple[str, str]]) -> None:
        list(self._lanes.map(lambda pair: self._send(pair[0], "GET", pair[1]), wanted))

    def _signal(self, recording: int, start_s: float) -> tuple[str, str]:
        query = f"start_s={round(start_s)}&duration_s={_PAGE_S}"
        return "signal page", f"/api/v1/recordings/{recording}/stay/signal/?{query}&packed=true"

    def _read_eeg(self, recording: int, onset_s: float, opinions: bool) -> None:
        """The viewer loads the marks, the page and its neighbours. The reader turns one page."""
        marks = f"/api/v1/recordings/{recording}/stay/marks/?opinions={opinions}"
        self._get_together([("marks", marks), ("marks", f"{marks}&{_around(onset_s, 1800)}")])
        self._get_together([self._signal(recording, onset_s - 3 + n * _PAGE_S) for n in (0, 1, -1)])
        self._look()
        self._get_together([self._signal(recording, onset_s - 3 + 2 * _PAGE_S)])
        self._look()

    def _look(self) -> None:
        self.stopped.wait(self._random.uniform(0, self.look_s))

    def _save(self, kind: str, path: str, subject: int, said: str, body: dict[str, Any]) -> Any:
        """Some are sent again: while the first is under way, or as if its answer had been lost."""
        number = next(self._saves)
        note = f"{self.name} {number}"

        def post() -> Any:
            reply = self._send(kind, "POST", path, json=body | {"note": note}).json()
            self.acknowledged.append((self.name, subject, said, note))
            return reply

        if number % RETRIES_EVERY:
            return post()
        self.events["saves_sent_twice"] += 1
        first = self._lanes.submit(post)
        if number % 2:
            first.result()
        post()
        return first.result()


@dataclass
class Clinician(Person):
    """Goes down the worklist. Now and then, judges an alarm in the same instant as a colleague."""

    contested: list[int] = field(default_factory=list)
    colleague: threading.Barrier = field(default_factory=lambda: threading.Barrier(1))
    _next: str = ""

    def stop(self) -> None:
        super().stop()
        self.colleague.abort()

    def _take_turn(self, turn: int) -> None:
        if not self._next or turn % WORKLIST_EVERY == 0:
            page = self._send("worklist", "GET", "/alarms/").text
            previews = re.findall(r'src="(/recordings/\S+\.svg)"', page)[:_PREVIEWS_IN_SIGHT]
            self._get_together([("preview", path) for path in previews])
            self._next = self._random.choice(re.findall(r'href="(/alarms/\d+/)"', page))
        if racing := turn % RACES_EVERY == 0:
            self._next = f"/alarms/{self.contested[turn // RACES_EVERY % len(self.contested)]}/"
        page = self._send("alarm page", "GET", self._next).text
        shown = dict(re.findall(r'data-(alarm|recording|seen|onset)="([\d.]+)"', page))
        alarm, recording = int(shown["alarm"]), int(shown["recording"])
        within = _around(float(shown["onset"]), 3600)
        parts = ("", f"scores/?{within}", f"trends/?{within}")
        beside = [f"recordings/{recording}/stay/{part}" for part in parts]
        self._get_together(
            [("why", f"/api/v1/alarms/{alarm}/why/"), *(("strip", f"/api/v1/{p}") for p in beside)]
        )
        self._read_eeg(recording, float(shown["onset"]), opinions=True)
        if racing:
            with suppress(threading.BrokenBarrierError):  # the run is over, or the other failed
                self.colleague.wait(_PATIENCE_S)
        decision = self._random.choices(["rejected", "unsure", "confirmed"], [8, 1, 1])[0]
        body = {"decision": decision, "seen": int(shown["seen"])}
        reply = self._save("verdict", f"/api/v1/alarms/{alarm}/verdicts/", alarm, decision, body)
        self.events["verdicts_that_met_another"] += bool(reply["unseen"])
        self._next = f"/alarms/{alarm}/next/"


@dataclass
class Expert(Person):
    campaign: int = 0

    def _take_turn(self, turn: int) -> None:
        if turn == 0:
            self._send("labeling page", "GET", "/labeling/")
            self._send("labeling page", "GET", f"/labeling/{self.campaign}/label/")
        leased = self._send("lease", "POST", f"/api/v1/campaigns/{self.campaign}/lease/").json()
        if not leased["windows"]:
            self.events["waits_for_a_batch"] += 1
            self.stopped.wait(1)
            return
        window = leased["windows"][0]
        self._read_eeg(window["recording"], window["onset_s"], opinions=False)
        answer = self._random.choices(["background", "artifact", "unsure"], [8, 1, 1])[0]
        path = f"/api/v1/windows/{window['id']}/labels/"
        self._save("label", path, window["id"], answer, {"answer": answer, "seconds": self.look_s})


def _around(time_s: float, reach_s: int) -> str:
    return f"first_s={round(time_s) - reach_s}&last_s={round(time_s) + reach_s}"
