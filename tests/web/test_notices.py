"""Email and webhooks, against receivers that the tests start on loopback."""

import email
import email.policy
import hashlib
import hmac
import json
import socket
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from django.db import transaction
from django.utils import timezone

from seizureweb.accounts.models import CareTeam, User
from seizureweb.recordings.models import Patient, Recording
from seizureweb.ward import deliveries, sending
from seizureweb.ward.dispatcher import dispatcher, due_by_lane
from seizureweb.ward.models import Delivery, Notice, Webhook
from tests.web.helpers import get, post, rows
from tests.web.ward_helpers import ago, extend, raise_alarm, stream


class Receiver(BaseHTTPRequestHandler):
    """Answers with the status in its path. /held waits to be let go, and /trickle never ends."""

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.heard.append((self.path, self.headers, body))
        with suppress(OSError):
            while self.path == "/trickle" and not self.server.let_go.wait(0.05):
                self.wfile.write(b"H")
            if self.path == "/held":
                self.server.let_go.wait(20)
            self.send_response(int(self.path[1:]) if self.path[1:].isdigit() else 200)
            self.send_header("Location", "/200")
            self.end_headers()

    def log_message(self, *details):
        pass


@pytest.fixture
def receiver():
    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.heard, server.let_go = [], threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.let_go.set()
        server.shutdown()


@pytest.fixture(autouse=True)
def addresses(settings):
    settings.PUBLIC_URL, settings.EMAIL_HOST = "https://eeg.example.org", ""


@pytest.fixture
def mailing(settings, clinician):
    """Into Django's outbox."""
    settings.EMAIL_HOST = "127.0.0.1"
    User.objects.filter(username="clinician").update(email="clinician@example.org")


def hook(receiver, path="/200", **fields):
    return Webhook.objects.create(name=path, url=receiver.url + path, **fields)


def deliver():
    for delivery in Delivery.objects.order_by("pk"):
        deliveries.attempt(delivery.pk)


def until(holds):
    deadline = time.monotonic() + 15
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_webhook_is_signed_and_carries_only_the_code(receiver, patient):
    secret = hook(receiver).secret
    alarm = raise_alarm(stream(patient, "Bed of Surname"))
    deliver()
    deliver()
    ((_, headers, body),) = receiver.heard
    signed = f"{headers['X-SeizureWeb-Timestamp']}.".encode() + body
    digest = hmac.new(secret.encode(), signed, hashlib.sha256).hexdigest()
    assert headers["X-SeizureWeb-Signature"] == f"sha256={digest}"
    sent = json.loads(body)
    assert (sent["patient"], sent["kind"], sent["simulated"]) == ("p1", "alarm", False)
    assert sent["url"] == f"https://eeg.example.org/alarms/{alarm.pk}/"
    assert sent["id"] == headers["X-SeizureWeb-Delivery"]
    assert b"Surname" not in body and b"Family" not in body


def test_a_notice_goes_with_its_alarms_transaction(receiver, patient):
    hook(receiver)
    with transaction.atomic():
        raise_alarm(stream(patient))
        assert Delivery.objects.count() == 1
        transaction.set_rollback(True)
    assert not Notice.objects.exists() and not Delivery.objects.exists()


def test_a_webhook_hears_only_of_its_teams_patients(receiver, patient, team):
    hook(receiver, "/ours", team=team)
    hook(receiver, "/theirs", team=CareTeam.objects.create(name="Elsewhere"))
    hook(receiver, "/off", enabled=False)
    hook(receiver, "/off-meanwhile")
    raise_alarm(stream(patient))
    Webhook.objects.filter(name="/off-meanwhile").update(enabled=False)
    deliver()
    assert [path for path, *_ in receiver.heard] == ["/ours"]


def test_failures_back_off_show_their_cause_and_can_be_retried(receiver, patient, admin):
    hook(receiver, "/503")
    raise_alarm(stream(patient))
    for wait_s in deliveries.WAITS_S:
        deliver()
        deliver()
        delivery = Delivery.objects.get()
        assert (delivery.due_at - timezone.now()).total_seconds() == pytest.approx(wait_s, abs=3)
        assert post(admin, f"deliveries/{delivery.pk}/retry/").status_code == 400
        Delivery.objects.update(due_at=ago(0))
    deliver()
    assert rows(admin, "deliveries/", state="failed")[0]["attempts"] == len(receiver.heard) == 10
    assert b"The target answered 503." in admin.get("/notifications/?failing=1").content
    assert get(admin, "ward/")["undelivered"] == 1

    Webhook.objects.update(url=f"{receiver.url}/204")
    admin.post(f"/deliveries/{delivery.pk}/retry/")
    deliver()
    assert Delivery.objects.get().state == "sent" and get(admin, "ward/")["undelivered"] == 0
    assert (
        len({(headers["X-SeizureWeb-Delivery"], body) for _, headers, body in receiver.heard}) == 1
    )


@pytest.mark.parametrize(
    ("path", "cause"), [("/307", "not followed"), ("/held", "No answer"), ("/trickle", "No answer")]
)
def test_a_redirect_or_a_slow_answer_is_a_failure(receiver, admin, monkeypatch, path, cause):
    monkeypatch.setattr(sending, "TIMEOUT_S", 0.4)
    queued = post(admin, f"webhooks/{hook(receiver, path).pk}/test/").json()
    deliver()
    assert cause in get(admin, f"deliveries/{queued['id']}/")["error"]
    assert [heard for heard, *_ in receiver.heard] == [path]


def test_a_message_that_was_claimed_at_a_crash_is_sent_later(receiver, patient, monkeypatch):
    def crash(delivery):
        raise SystemExit

    hook(receiver)
    raise_alarm(stream(patient))
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(deliveries, "send", crash)
        deliver()
    deliver()
    assert not receiver.heard
    later = Delivery.objects.get().due_at
    monkeypatch.setattr(timezone, "now", lambda: later)
    deliver()
    assert len(receiver.heard) == 1


def test_an_urgent_notice_goes_first(receiver, patient):
    hook(receiver)
    extend(raise_alarm(stream(patient)), 300)
    (lane,) = due_by_lane().values()
    assert Delivery.objects.get(pk=lane[0]).notice.urgent


@pytest.mark.django_db(transaction=True)
def test_two_dispatchers_send_once_and_a_slow_target_holds_up_no_other(receiver, patient):
    def heard(path):
        return [body for where, _, body in receiver.heard if where == path]

    hook(receiver, "/held")
    hook(receiver, "/quick")
    for _ in range(5):
        raise_alarm(stream(patient))
    with dispatcher(), dispatcher():
        until(lambda: len(heard("/quick")) >= 5)
        assert len(heard("/held")) <= 2
        receiver.let_go.set()
        until(lambda: len(heard("/held")) >= 5)
    assert len({body for *_, body in receiver.heard}) == len(receiver.heard) == 10


def test_email_goes_to_the_teams_clinicians_alone(
    mailing, mailoutbox, patient, team, expert, outsider
):
    User.objects.filter(email="").update(email="other@example.org")
    for name in ("inactive", "left"):
        team.members.create(username=name, role="clinician", email="other@example.org")
    User.objects.filter(username="inactive").update(is_active=False)
    raise_alarm(stream(patient))
    User.objects.get(username="left").teams.clear()
    deliver()
    assert [message.to for message in mailoutbox] == [["clinician@example.org"]]


@pytest.mark.parametrize(("purpose", "what"), [("detection", "It"), ("prediction", "The warning")])
def test_an_email_gives_the_onset_by_the_wards_clock(mailing, mailoutbox, patient, purpose, what):
    raise_alarm(stream(patient), purpose, onset_s=294, offset_s=329)
    Recording.objects.update(start=datetime(2025, 1, 6, 9, 20, tzinfo=UTC))
    Patient.objects.update(time_zone="Asia/Tokyo")
    deliver()
    assert f"{what} began at 18:24:54 on 06 Jan 2025 (Asia/Tokyo)." in mailoutbox[0].body


def test_a_code_stays_text_in_the_subject(mailing, mailoutbox, patient):
    Patient.objects.update(code="p1\r\nBcc: x@example.org")
    raise_alarm(stream(Patient.objects.get()))
    deliver()
    assert mailoutbox[0].subject == "Possible seizure: p1 Bcc: x@example.org"
    assert mailoutbox[0].recipients() == ["clinician@example.org"]


@pytest.mark.services
def test_a_real_mail_server_gets_the_email_after_refusing_it_once(mailing, settings, patient):
    from aiosmtpd.controller import Controller

    class Mailbox:
        def __init__(self):
            self.answers, self.letters = ["451 Try later", "250 OK", "250 OK"], []

        async def handle_DATA(self, server, session, envelope):
            self.letters.append(
                email.message_from_bytes(envelope.content, policy=email.policy.SMTP)
            )
            return self.answers.pop(0)

    with socket.create_server(("127.0.0.1", 0)) as free:
        settings.EMAIL_PORT = free.getsockname()[1]
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    patient.simulated = True
    server = Controller(mailbox := Mailbox(), "127.0.0.1", settings.EMAIL_PORT)
    server.start()
    try:
        patient.save()
        alarm = raise_alarm(stream(patient))
        deliver()
        assert "Try later" in Delivery.objects.get().error
        Delivery.objects.update(due_at=ago(0))
        extend(alarm, 300)
        deliver()
    finally:
        server.stop()
    refused, first, urgent = mailbox.letters
    assert refused["Message-ID"] == first["Message-ID"] != urgent["Message-ID"]
    assert first["Subject"] == "Possible seizure: p1 (simulated)"
    assert f"https://eeg.example.org/alarms/{alarm.pk}/" in first.get_content()
    assert urgent["Subject"].startswith("URGENT") and urgent["Importance"] == "high"


def test_admins_are_told_what_keeps_notices_from_people(settings, admin, patient, mailing):
    stream(patient)
    assert "notice warning" not in admin.get("/notifications/").text.partition("<main")[2]
    settings.PUBLIC_URL = settings.EMAIL_HOST = ""
    for address in ("/notifications/", "/ward/"):
        page = admin.get(address).content.decode()
        assert "Email is off" in page and "PUBLIC_URL" in page and "goes out for p1" in page
    assert b"Email is off" in admin.post("/notifications/test-email/", follow=True).content
    raise_alarm(stream(patient))
    assert Notice.objects.exists() and not Delivery.objects.exists()


def test_an_admin_adds_tests_and_removes_a_webhook(receiver, admin):
    page = admin.post("/webhooks/new/", {"name": "Pager", "url": receiver.url, "enabled": "on"})
    webhook = Webhook.objects.get()
    assert webhook.secret in page.content.decode()
    for address in ("/notifications/", f"/webhooks/{webhook.pk}/", "/api/v1/webhooks/"):
        assert webhook.secret not in admin.get(address).content.decode()
    admin.post(f"/webhooks/{webhook.pk}/test/")
    deliver()
    assert json.loads(receiver.heard[0][2])["kind"] == "test"
    admin.post(f"/webhooks/{webhook.pk}/remove/")
    created = post(admin, "webhooks/", {"name": "Pager", "url": receiver.url, "secret": "x"}).json()
    assert created["secret"] == Webhook.objects.get().secret != "x"


def test_only_admins_see_or_set_webhooks(receiver, clinician, expert):
    pk = hook(receiver).pk
    for client in (clinician, expert):
        for address in ("/notifications/", "/api/v1/webhooks/", "/api/v1/deliveries/"):
            assert client.get(address).status_code == 403
        for tail in ("new/", f"{pk}/", f"{pk}/test/", f"{pk}/remove/"):
            assert client.post(f"/webhooks/{tail}").status_code == 403
        for path in ("webhooks/", f"webhooks/{pk}/test/", "deliveries/1/retry/"):
            assert post(client, path).status_code == 403


@pytest.mark.parametrize(
    "url",
    ["ftp://{}/", "{}", "http://", "http://a:b@{}/", "http://{}/a b", "http://{}x/", "http://["],
)
def test_a_webhook_needs_a_plain_http_address(receiver, admin, url):
    sent = {"name": "Pager", "url": url.format(receiver.url.removeprefix("http://"))}
    assert "url" in post(admin, "webhooks/", sent).json()
    assert b"errorlist" in admin.post("/webhooks/new/", sent).content
    assert not Webhook.objects.exists()


def test_the_ward_stops_counting_failures_of_a_target_that_is_turned_off(
    receiver, patient, admin, mailing
):
    hook(receiver)
    raise_alarm(stream(patient))
    Delivery.objects.update(state="failed", error="Cannot connect.")
    assert get(admin, "ward/")["undelivered"] == 2
    Webhook.objects.update(enabled=False)
    assert get(admin, "ward/")["undelivered"] == 1
    User.objects.filter(username="clinician").update(is_active=False)
    assert get(admin, "ward/")["undelivered"] == 0
    assert admin.get("/notifications/?failing=1").text.count("Cannot connect.") == 2
