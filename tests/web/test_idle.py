import time
from types import SimpleNamespace

import pytest
from django.contrib.sessions.backends.db import SessionStore
from django.db import OperationalError
from rest_framework.test import APIClient

from seizureweb.accounts import idle
from seizureweb.accounts.tokens import issue_token
from tests.web.helpers import get, post, signs_in

POLL = {"X-Background": "1"}


@pytest.fixture
def wait(monkeypatch):
    waited = []
    monkeypatch.setattr(idle, "time", SimpleNamespace(time=lambda: time.time() + 60 * sum(waited)))
    return lambda minutes: waited.append(minutes)


def poll(client, path="ward/notices/"):
    return client.get(f"/api/v1/{path}", headers=POLL)


def test_work_keeps_a_session_and_polls_do_not(clinician, wait):
    for _ in range(3):
        wait(20)
        assert get(clinician, "session/")["idle_in_s"] > 1700
    wait(20)
    assert poll(clinician, "session/").json()["idle_in_s"] <= 600
    wait(11)
    assert poll(clinician).status_code == 401
    assert get(clinician, "session/") == {"user": None, "idle_in_s": None}
    assert clinician.get("/ward/").url == "/sign-in/?next=/ward/"


def test_zero_turns_it_off_and_tokens_never_idle(clinician, wait, settings):
    script = APIClient(HTTP_AUTHORIZATION=f"Bearer {issue_token(clinician.user)[1]}")
    wait(10_000)
    assert get(script, "session/") == {"user": clinician.user.pk, "idle_in_s": None}
    settings.IDLE_SIGN_OUT_S = 0
    assert get(clinician, "session/") == {"user": clinician.user.pk, "idle_in_s": None}


def test_an_open_ward_goes_on_for_days_but_gives_nothing_else(clinician, wait):
    clinician.get("/ward/")
    for _ in range(9):
        wait(8 * 60)  # with the server away all that time
        assert poll(clinician, "ward/").status_code == poll(clinician).status_code == 200
    assert clinician.get("/ward/").status_code == 200
    assert get(clinician, "session/") == {"user": clinician.user.pk, "idle_in_s": 0}
    assert clinician.get("/api/v1/patients/").status_code == 401
    assert poll(clinician, "ward/").status_code == 200
    assert signs_in(clinician, "clinician")
    assert clinician.get("/api/v1/patients/").status_code == 200


def test_a_ward_that_was_closed_ends(clinician, wait):
    clinician.get("/ward/")
    wait(8 * 60)
    poll(clinician)  # the badge on other pages
    wait(8 * 60)
    assert poll(clinician, "ward/").status_code == 401


def test_a_locked_ward_can_sign_out(clinician, wait):
    clinician.get("/ward/")
    wait(60)
    assert clinician.post("/sign-out/").url == "/sign-in/"
    assert poll(clinician, "ward/").status_code == 401


def test_a_form_that_comes_too_late_is_said_to_be_unsaved(admin, team, wait):
    wait(31)
    referer = {"Referer": f"http://testserver/teams/{team.pk}/"}
    page = admin.post("/jobs/1/retry/", headers=referer, follow=True)
    assert "not saved" in page.text and page.context["next"] == f"/teams/{team.pk}/"


def test_an_old_tab_never_saves_as_the_next_person(clinician, expert):
    signs_in(clinician, "expert")
    clinician.credentials(HTTP_X_USER=str(clinician.user.pk))
    assert post(clinician, "windows/1/labels/", {"answer": "seizure"}).status_code == 401
    clinician.credentials(HTTP_X_USER=str(expert.user.pk))
    assert get(clinician, "users/me/")["username"] == "expert"


def test_activity_is_seldom_written_and_a_failure_to_write_it_stops_nobody(
    clinician, wait, monkeypatch
):
    tries = []

    def refuse(*_):
        tries.append(1)
        raise OperationalError("database or disk is full")

    monkeypatch.setattr(SessionStore, "save", refuse)
    wait(-10)
    get(clinician, "patients/")
    assert not tries
    wait(11)
    get(clinician, "patients/")
    assert tries
