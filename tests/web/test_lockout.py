from datetime import timedelta

import pytest
from axes.models import AccessAttempt
from django.db.models import F
from rest_framework.test import APIClient

from seizureweb.accounts.models import ApiToken
from tests.web.helpers import PASSWORD, get, post, signs_in

NEW = "another long password"


def fail(username, times=5, **environ):
    for _ in range(times):
        form = {"username": username, "password": "guess"}
        response = APIClient(**environ).post("/sign-in/", form)
    return response


def test_five_wrong_passwords_lock_that_username_at_that_address_alone(clinician, expert):
    assert fail("clinician", 4).status_code == 200
    assert "locked here for 15 min" in fail("clinician", 1).text
    assert not signs_in(APIClient(), "clinician")
    token = post(APIClient(), "tokens/", {"username": "clinician", "password": PASSWORD})
    assert token.status_code == 429 and "locked" in token.json()["detail"]
    assert signs_in(APIClient(), "expert")
    assert signs_in(APIClient(REMOTE_ADDR="127.0.0.2"), "clinician")
    assert clinician.get("/alarms/").status_code == 200


def test_no_header_gets_round_a_lock(clinician):
    fail("clinician")
    disguised = APIClient(HTTP_X_FORWARDED_FOR="127.0.0.9", HTTP_USER_AGENT="another")
    assert not signs_in(disguised, "clinician")


def test_a_lock_does_not_tell_whether_the_user_exists(clinician):
    known, unknown = fail("clinician"), fail("nobody")
    assert (known.status_code, known.context["reason"]) == (429, unknown.context["reason"])


def test_a_lock_ends_on_time_even_if_someone_keeps_trying(admin, clinician):
    def wait(minutes):
        AccessAttempt.objects.update(attempt_time=F("attempt_time") - timedelta(minutes=minutes))

    fail("clinician")
    wait(10)
    assert fail("clinician").status_code == 429
    wait(6)
    assert "locked out" not in admin.get("/people/").text
    assert signs_in(APIClient(), "clinician")


@pytest.mark.parametrize("path", ["/sign-in/", "/api/v1/tokens/"])
def test_the_right_password_starts_the_count_again(clinician, path):
    fail("clinician", 4)
    APIClient().post(path, {"username": "clinician", "password": PASSWORD})
    assert fail("clinician", 4).status_code == 200


@pytest.mark.parametrize("prefix", ["", "/api/v1"])
def test_an_admin_sees_a_lock_and_ends_it(admin, clinician, prefix):
    fail("clinician", 3)
    fail("clinician", 2, HTTP_USER_AGENT="another")
    assert "locked out" in admin.get("/people/").text
    assert get(admin, f"users/{clinician.user.pk}/")["locked"]
    admin.post(f"{prefix}/users/{clinician.user.pk}/unlock/")
    assert not get(admin, f"users/{clinician.user.pk}/")["locked"]
    assert signs_in(APIClient(), "clinician")


@pytest.mark.parametrize(
    ("path", "form"),
    [
        ("/password/", {"old_password": "guess", "new_password1": NEW, "new_password2": NEW}),
        ("/api/v1/users/me/password/", {"old_password": "guess", "new_password": NEW}),
        ("/account/", {"name": "A script", "password": "guess"}),
        ("/api/v1/tokens/", {"username": "clinician", "password": "guess"}),
    ],
)
def test_every_place_that_asks_for_a_password_counts_and_stores_none(clinician, path, form):
    statuses = [clinician.post(path, form).status_code for _ in range(5)]
    assert statuses.index(429) == 4
    stored = str(list(AccessAttempt.objects.values()))
    assert "guess" not in stored and NEW not in stored
    assert not ApiToken.objects.exists()


def test_trying_many_usernames_is_slowed_but_not_the_wards_own_people(
    clinician, expert, settings, stopped_clock
):
    settings.GUESSES_PER_MINUTE = 3
    for _ in range(4):
        assert signs_in(APIClient(), "clinician")
    assert [fail(name, 1).status_code for name in "abcd"] == [200, 200, 200, 429]
    assert signs_in(APIClient(), "clinician")
    assert not signs_in(APIClient(), "expert")
    assert signs_in(APIClient(REMOTE_ADDR="127.0.0.2"), "expert")


def test_a_script_with_an_old_password_uses_up_nobody_elses_tries(clinician, expert):
    fail("clinician", 40)
    assert signs_in(APIClient(), "expert")
