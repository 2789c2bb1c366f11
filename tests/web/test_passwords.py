"""Changing and resetting a password, and the tokens that depend on it."""

import re

import pytest
from rest_framework.test import APIClient

from seizureweb.accounts.models import ApiToken, User
from seizureweb.accounts.resetting import MAILER
from seizureweb.accounts.tokens import issue_token
from tests.web.helpers import PASSWORD, get, post, rows, signs_in

NEW = "another long password"
TWICE = {"new_password1": NEW, "new_password2": NEW}


@pytest.fixture
def ask(settings, clinician, mailoutbox):
    settings.EMAIL_HOST, settings.PUBLIC_URL = "127.0.0.1", "https://eeg.example.org"
    User.objects.update(email="ward@example.org")

    def ask_for_link(address="Ward@example.org"):
        response = APIClient().post("/password/forgotten/", {"email": address}, follow=True)
        MAILER.submit(int).result()
        return response

    return ask_for_link


def link_in(mail):
    return re.search(r"https://eeg\.example\.org(/password/\S+)", mail.body)[1]


def bearer(secret):
    return APIClient(HTTP_AUTHORIZATION=f"Bearer {secret}")


def test_a_link_by_email_sets_a_password_once(ask, clinician, mailoutbox):
    ask()
    (mail,) = mailoutbox
    assert mail.to == ["ward@example.org"]
    browser = APIClient()
    form = browser.get(link_in(mail)).url
    assert "too short" in browser.post(form, dict.fromkeys(TWICE, "x")).text
    assert "Sign in with it" in browser.post(form, TWICE, follow=True).text
    assert signs_in(browser, "clinician", NEW)
    assert clinician.get("/alarms/").url.startswith("/sign-in/")
    assert "no longer works" in APIClient().get(link_in(mail)).text


def test_a_link_expires(ask, mailoutbox, settings):
    ask()
    settings.PASSWORD_RESET_TIMEOUT = -1
    assert "no longer works" in APIClient().get(link_in(mailoutbox[0])).text


def test_asking_for_a_link_tells_nothing_and_floods_nobody(ask, mailoutbox):
    pages = [ask() for _ in range(5)] + [ask("nobody@example.org")]
    assert len({re.sub(r"\w{64}", "", page.text) for page in pages}) == 1
    assert len(mailoutbox) == 3


def test_a_deactivated_user_gets_no_link(ask, mailoutbox):
    User.objects.update(is_active=False)
    ask()
    assert not mailoutbox


def test_a_header_in_the_address_sends_nothing(ask, mailoutbox):
    assert "valid email" in ask("ward@example.org\r\nBcc: x@example.org").text
    assert not mailoutbox


def test_without_mail_the_page_says_whom_to_ask(ask, settings, mailoutbox):
    settings.EMAIL_HOST = ""
    assert "Ask an admin" in ask().text
    assert not mailoutbox


@pytest.mark.parametrize(
    ("path", "form"),
    [("/password/", TWICE), ("/api/v1/users/me/password/", {"new_password": NEW})],
)
def test_a_changed_password_ends_tokens_and_other_sessions(expert, path, form):
    other, script = APIClient(), bearer(issue_token(expert.user)[1])
    other.force_login(expert.user)
    expert.post(path, {"old_password": PASSWORD, **form})
    statuses = [client.get("/api/v1/users/me/").status_code for client in (expert, other, script)]
    assert statuses == [200, 401, 401]


def test_an_admins_reset_unlocks_and_revokes_but_another_edit_does_not(admin, expert):
    issue_token(expert.user)
    for _ in range(5):
        signs_in(APIClient(), "expert", "guess")
    form = {"username": "expert", "role": "expert", "is_active": "on"}
    admin.post(f"/users/{expert.user.pk}/", form | {"name": "Renamed"})
    assert ApiToken.objects.exists() and not signs_in(APIClient(), "expert")
    admin.post(f"/users/{expert.user.pk}/", form | {"new_password": NEW})
    assert not ApiToken.objects.exists() and signs_in(APIClient(), "expert", NEW)


def test_an_admin_who_sets_their_own_password_stays_signed_in(admin):
    form = {"username": "admin", "role": "admin", "is_active": "on", "new_password": NEW}
    admin.post(f"/users/{admin.user.pk}/", form)
    assert admin.get("/people/").status_code == 200


def test_the_page_shows_a_token_once_and_revokes_it(expert, admin, clinician):
    page = expert.post("/account/", {"name": "Nightly", "password": PASSWORD})
    secret = page.context["secret"]
    assert secret in page.text and page["Cache-Control"] == "no-store"
    assert secret not in expert.get("/account/").text + str(ApiToken.objects.values().get())
    assert rows(expert, "tokens/")[0]["used_on"] is None
    assert get(bearer(secret), "users/me/")["username"] == "expert"
    (token,) = rows(admin, "tokens/")
    assert token["used_on"] and "Nightly" in admin.get("/people/").text
    assert not rows(clinician, "tokens/")
    expert.post(f"/tokens/{token['id']}/revoke/")
    assert post(bearer(secret), "users/me/password/").status_code == 401
