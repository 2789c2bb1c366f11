import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from rest_framework.test import APIClient

from seizureweb.accounts import rates
from seizureweb.accounts.tokens import issue_token
from seizureweb.live import devices
from tests.web.helpers import announce, post, send_chunk
from tests.web.test_live_receiving import chunk

pytestmark = pytest.mark.usefixtures("stopped_clock")


@pytest.fixture
def strict(settings):
    settings.REQUESTS_PER_MINUTE = 3


def statuses(client, path, count=4, **options):
    return [client.get(path, **options).status_code for _ in range(count)]


@pytest.mark.parametrize("path", ["/patients/", "/api/v1/patients/"])
def test_a_refusal_names_the_limit_and_the_wait(strict, clinician, stopped_clock, path):
    assert statuses(clinician, path) == [200, 200, 200, 429]
    refusal = clinician.get(path)
    assert "limit is 3 requests a minute. Try again in 20 s" in refusal.text
    assert refusal["Retry-After"] == "20"
    stopped_clock.now += 20
    assert statuses(clinician, path, 2) == [200, 429]


def test_nobody_uses_up_anothers_allowance_or_their_own_wards(strict, clinician, expert):
    script = APIClient(HTTP_AUTHORIZATION=f"Bearer {issue_token(clinician.user)[1]}")
    for client in (script, clinician, expert):
        assert statuses(client, "/api/v1/patients/") == [200, 200, 200, 429]
    assert statuses(APIClient(), "/sign-in/") == [200, 200, 200, 429]
    assert statuses(clinician, "/api/v1/ward/", 3, headers={"X-Background": "1"}) == [200] * 3
    assert statuses(APIClient(), "/healthz") == [200] * 4


def test_a_key_held_down_for_an_hour_stays_within_the_default(stopped_clock):
    for _ in range(40 * 3600):
        stopped_clock.now += 1 / 40
        rates.REQUESTS.spend("reader")
    with pytest.raises(rates.TooManyError):
        for _ in range(3001):
            rates.REQUESTS.spend("reader")


def test_uploads_have_no_limit(strict, admin, patient):
    upload = announce(admin, patient, {"a.edf": b"123456"})
    assert [send_chunk(admin, upload, 0, n, b"x").status_code for n in range(6)] == [200] * 6


def test_a_device_has_no_limit_and_no_session(strict, patient):
    bedside = APIClient(HTTP_AUTHORIZATION=f"Bearer {devices.issue(patient, 'Bed')[1]}")
    with CaptureQueriesContext(connection) as queries:
        replies = [post(bedside, "chunks/", chunk(number).to_json()) for number in range(6)]
    assert [reply.status_code for reply in replies] == [200] * 6
    assert not [q for q in queries if "django_session" in q["sql"] or "axes_" in q["sql"]]
