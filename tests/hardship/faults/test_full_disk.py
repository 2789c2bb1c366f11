import re
from contextlib import contextmanager
from functools import partial

import requests

from tests.hardship.faults import day, disks
from tests.hardship.faults.holding import examining
from tests.hardship.faults.results import expect_results, live_through, results
from tests.hardship.faults.unit import PATIENCE_S, Unit
from tests.product.browsing import PASSWORD

FULL = "The server's disk is full."
# Enough for the database to go on, and too little for an upload's chunk or a file of features.
A_LITTLE = 400_000


class Cramped(Unit):
    """The first request of each kind meets a full disk, and is sent again once there is room."""

    def __init__(self, installation, tokens, leave):
        super().__init__(installation, tokens)
        self._leave, self.refused = leave, []

    @contextmanager
    def full(self, room_bytes=0):
        # SQLite would go on in the space that its log has taken already.
        self.wait_for(lambda: not self.sql("PRAGMA wal_checkpoint(TRUNCATE)")[0]["busy"])
        self._leave(room_bytes)
        try:
            yield
        finally:
            self._leave(None)

    def call(self, who, method, path, body=None):
        kind = re.sub(r"\d+/|\?.*", "", path)
        send = partial(super().call, who, method, path, body)
        if method == "GET" or kind in self.refused:
            return send()
        self.refused.append(kind)
        self.expect_refusal(who, method, path, body)
        return {
            "uploads/examine/": self.fill_the_database_under_a_job,
            "models/": self.leave_no_room_for_features,
        }.get(kind, lambda send: send())(send)

    def expect_refusal(self, *request):
        before = results(self)
        with self.full():
            answer = self.request(*request)
        if "MB free" not in answer.text:  # an upload that cannot fit is refused at once
            assert answer.status_code == 507 and answer.json()["detail"].startswith(FULL)
        expect_results(self, before)

    def fill_the_database_under_a_job(self, send):
        """It cannot even record its failure. It goes on by itself when there is room."""
        with examining(self, send) as let_go, self.full():
            let_go()
            self.wait_for(lambda: any("Job 1 failed" in line for line in self.log))

    def leave_no_room_for_features(self, send):
        before = results(self)
        with self.full(A_LITTLE):
            send()
            self.await_idle()
        failed = self.call("admin", "GET", "jobs/?state=failed")["results"][::-1]
        assert [job["kind"] for job in failed] == ["extract", "train"]
        assert all(job["outcome"].startswith(FULL) for job in failed)
        assert results(self) | {"jobs": None} == before | {"jobs": None}
        for job in failed:
            super().call("admin", "POST", f"jobs/{job['id']}/retry/")

    def sign_in(self):
        with requests.Session() as browser:
            browser.trust_env = False
            page = browser.get(f"{self.url}/sign-in/", timeout=PATIENCE_S)
            form = {"username": "clinician", "password": PASSWORD}
            form["csrfmiddlewaretoken"] = page.cookies["csrftoken"]
            return browser.post(page.url, form, timeout=PATIENCE_S)


def test_a_full_disk_is_named_and_changes_no_result(installation, tokens, reference):
    with disks.small_disk(installation) as leave, Cramped(installation, tokens, leave) as unit:
        live_through(unit, day.STAGES, reference)
        with unit.full():
            page = unit.sign_in()
        assert page.status_code == 507 and "disk is full</h1>" in page.text
        assert "Sign out" in unit.sign_in().text
    assert unit.refused == [
        *("uploads/", "uploads/files/", "uploads/examine/", "uploads/confirm/", "models/"),
        *("alarms/verdicts/", "windows/labels/", "evaluations/", "chunks/"),
    ]
