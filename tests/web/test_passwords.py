"""Changing and resetting a password, and the tokens that depend on it."""

import re
from importlib import import_module

import pytest
from django.apps import apps
from django.contrib.auth.base_user import AbstractBaseUser
from django.db.models import QuerySet
from rest_framework.test import APIClient

from seizureweb.accounts.models import ApiToken, User
from seizureweb.accounts.resetting import MAILER
from seizureweb.accounts.tokens import issue_token
from tests.web.helpers import PASSWORD, form_on, get, post, rows, signs_in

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


def by_page(admin, user, active):
    address = f"/users/{user.pk}/"
    form = form_on(admin.get(address))
    form.pop("is_active", None)
    assert admin.post(address, form | ({"is_active": "on"} if active else {})).status_code == 302


def by_api(admin, user, active):
    admin.patch(f"/api/v1/users/{user.pk}/", {"is_active": active}, format="json")


def by_update(admin, user, active):
    User.objects.filter(pk=user.pk).update(is_active=active)


def by_an_old_copy(admin, user, active):
    user.is_active, user.access_version = active, 0
    user.save()


def works(client):
    return client.get("/api/v1/users/me/").status_code == 200


@pytest.mark.parametrize("switch", [by_page, by_api, by_update, by_an_old_copy])
def test_deactivating_ends_tokens_sessions_and_links_for_good(
    admin, clinician, ask, mailoutbox, switch
):
    user, browser = User.objects.get(username="clinician"), clinician
    User.objects.filter(username="admin").update(email="")
    for _ in range(2):
        program = bearer(issue_token(user)[1])
        ask()
        link = link_in(mailoutbox[-1])
        switch(admin, user, True)  # saving an active user ends nothing
        assert works(program) and works(browser) and APIClient().get(link).status_code == 302
        switch(admin, user, False)
        assert not user.tokens.exists()
        switch(admin, user, True)
        assert not works(program) and not works(browser) and works(admin)
        assert "no longer works" in APIClient().get(link).text
        assert signs_in(browser := APIClient(), "clinician")
        user.refresh_from_db()


def test_an_upgrade_signs_out_the_deactivated_and_nobody_else(clinician, expert):
    programs = [bearer(issue_token(client.user)[1]) for client in (clinician, expert)]
    # Earlier releases left the hash in a session to Django.
    assert expert.session["_auth_user_hash"] == AbstractBaseUser.get_session_auth_hash(expert.user)
    as_released = QuerySet(User).filter(username="clinician")
    as_released.update(is_active=False)
    migration = import_module("seizureweb.accounts.migrations.0002_access_version")
    migration.end_access_of_the_deactivated(apps, None)
    as_released.update(is_active=True)
    assert [works(c) for c in (clinician, expert, *programs)] == [False, True, False, True]


@pytest.mark.parametrize("address", ["/password/", "/api/v1/users/me/password/"])
def test_changing_ones_password_undoes_no_deactivation(clinician, monkeypatch, address):
    def while_it_is_hashed(user, password):
        AbstractBaseUser.set_password(user, password)
        User.objects.update(is_active=False)

    monkeypatch.setattr(User, "set_password", while_it_is_hashed)
    clinician.post(address, TWICE | {"old_password": PASSWORD, "new_password": NEW})
    assert not User.objects.get().is_active and not works(clinician)
