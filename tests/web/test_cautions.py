"""Passwords for the mail server, and warnings about risky settings."""

import smtplib
import socket
from contextlib import contextmanager

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from django.core import checks
from django.core.mail import get_connection, send_mail

from seizureweb import settings as real_settings
from seizureweb.config import cautions, service_urls

pytestmark = pytest.mark.filterwarnings("ignore:Session.login_data")


@contextmanager
def mail_server(password, without):
    letters = []

    class Mailbox:
        async def handle_DATA(self, server, session, envelope):
            letters.append(session.authenticated)
            return "250 OK"

    def authenticate(server, session, envelope, mechanism, given):
        return AuthResult(success=tuple(given) == ("jörg".encode(), password), handled=False)

    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    rules = {"auth_require_tls": False, "auth_exclude_mechanism": without}
    server = Controller(Mailbox(), "127.0.0.1", port, authenticator=authenticate, **rules)
    server.start()
    try:
        yield port, letters
    finally:
        server.stop()


def send(monkeypatch, port, password):
    monkeypatch.setenv("SEIZUREWEB_SMTP_URL", f"smtp://jörg:{password}@127.0.0.1:{port}")
    given = service_urls.mail()
    given = {"username": given["user"], **{key: given[key] for key in ("host", "port", "password")}}
    connection = get_connection(real_settings.EMAIL_BACKEND, **given)
    send_mail("Test", "Test", None, ["ward@example.org"], connection=connection)


@pytest.mark.parametrize("without", [[], ["PLAIN"]])
def test_a_mail_password_need_not_be_ascii(monkeypatch, without):
    with mail_server("blåbær€".encode(), without) as (port, letters):
        send(monkeypatch, port, "blåbær€")
        send(monkeypatch, port, "bl%C3%A5bær€")
        with pytest.raises(smtplib.SMTPAuthenticationError):
            send(monkeypatch, port, "blåbær")
    assert letters == [True, True]


def test_a_mail_password_in_another_encoding_is_sent_as_it_is(monkeypatch):
    with mail_server(b"bl\xe5", []) as (port, letters):
        send(monkeypatch, port, "bl%E5")
    assert letters == [True]


def test_a_mail_server_that_cannot_take_it_is_named_as_the_cause(monkeypatch):
    with (
        mail_server(b"", ["PLAIN", "LOGIN"]) as (port, _),
        pytest.raises(smtplib.SMTPException, match="not ASCII"),
    ):
        send(monkeypatch, port, "blå")


def checked():
    return " ".join(found.msg for found in checks.run_checks() if found.id == "seizureweb.W001")


def test_a_password_without_tls_gets_a_warning(admin, settings):
    settings.EMAIL_HOST, settings.EMAIL_HOST_PASSWORD = "127.0.0.1", "hush"
    for said in (checked(), admin.get("/notifications/").text):
        assert "SMTP_URL is sent without TLS" in said and "hush" not in said
    settings.EMAIL_USE_TLS = True
    settings.REDIS_URL = "redis://:hush@localhost"
    settings.MQTT_URL = "mqtts://eeg:hush@broker.invalid"
    assert cautions.cautions() == []
    settings.MQTT_URL = "mqtt://eeg:hush@broker.invalid"
    assert "Use mqtts://" in cautions.cautions()[0]


@pytest.mark.parametrize(
    ("mounts", "kind"),
    [
        ({"/": "ext4", "FOLDER": "nfs4"}, "nfs4"),
        ({"/": "fuse.sshfs"}, "sshfs"),
        ({"/": "cifs", "FOLDER": "xfs"}, None),
        ({"/": "ext4", "FOLDER2": "nfs", "FOLDER/patients": "nfs"}, None),
    ],
)
def test_sqlite_on_a_network_disk_gets_a_warning(admin, monkeypatch, tmp_path, mounts, kind):
    (folder := tmp_path / "EEG unit").mkdir()
    (link := tmp_path / "link").symlink_to(folder)
    table = "".join(f"disk {place} {name} rw 0 0\n" for place, name in mounts.items())
    monkeypatch.setattr(cautions, "MOUNTS", tmp_path / "mounts")
    cautions.MOUNTS.write_text(table.replace("FOLDER", str(folder).replace(" ", r"\040")))
    database = {"ENGINE": "django.db.backends.sqlite3", "NAME": link / "seizureweb.sqlite3"}
    monkeypatch.setattr(cautions.settings, "DATABASES", {"default": database})
    for said in (" ".join(cautions.cautions()), admin.get("/storage/").text):
        assert (f"database lies on a network disk ({kind})" in said) == bool(kind)
        assert ("database lies" in said) == bool(kind)
