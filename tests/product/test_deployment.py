"""The settings of docs/guides/operations.md."""

from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from analysis.errors import InputError
from seizureweb.config import service_urls
from tests.product.backups import shell
from tests.servers import HOST

PUBLIC = {"SEIZUREWEB_PUBLIC_URL": "https://eeg.example.org", "SEIZUREWEB_WORKERS": "0"}
READERS = {
    "DATABASE_URL": lambda: service_urls.database(Path()),
    "BROKER_URL": service_urls.redis,
    "MQTT_URL": service_urls.mqtt,
    "PUBLIC_URL": service_urls.public,
    "SMTP_URL": service_urls.mail,
    "MAIL_FROM": lambda: service_urls.sender("localhost"),
}


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("DATABASE_URL", "mysql://user:s3cret@host/eeg"),
        ("DATABASE_URL", "postgresql://user:s3cret@host"),
        ("DATABASE_URL", "postgresql://user:s3cret/x@host/eeg"),
        ("BROKER_URL", "redis://:s3cret@host/zero"),
        ("MQTT_URL", "mqtt://user:s3cret@host:port"),
        ("PUBLIC_URL", "eeg.example.org"),
        ("PUBLIC_URL", "https://example.org/eeg"),
        ("SMTP_URL", "smtp://user:1#s3cret@host"),
        ("MAIL_FROM", "nobody"),
    ],
)
def test_a_bad_address_is_named_without_its_password(monkeypatch, name, value):
    monkeypatch.setenv(f"SEIZUREWEB_{name}", value)
    with pytest.raises(InputError, match=name) as refusal:
        READERS[name]()
    assert "s3cret" not in str(refusal.value)


def test_a_mail_address_gives_its_parts(monkeypatch):
    assert service_urls.mail()["host"] == ""
    monkeypatch.setenv("SEIZUREWEB_SMTP_URL", "smtp+tls://eeg%40unit:a%2Fb@mail")
    assert list(service_urls.mail().values()) == ["mail", 587, "eeg@unit", "a/b", True, False]


def test_a_missing_driver_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(service_urls, "find_spec", lambda name: None)
    monkeypatch.setenv("SEIZUREWEB_DATABASE_URL", "postgresql://host/eeg")
    with pytest.raises(InputError, match=r"psycopg.*\[services\]"):
        service_urls.database(Path())


def test_first_starts_at_the_same_moment_share_one_installation(installation):
    script = "from django.conf import settings; print(settings.SECRET_KEY, Job.objects.count())"
    with ThreadPoolExecutor() as pool:
        assert len(set(pool.map(lambda _: shell(installation, script), range(2)))) == 1


def test_a_mail_password_without_tls_is_warned_of_by_check_and_at_the_start(installation, tmp_path):
    installation.variables = {"SEIZUREWEB_SMTP_URL": f"smtp://eeg:s3cret@{HOST}"}
    with (log := tmp_path / "log").open("w") as stderr, installation.serving(stderr=stderr):
        pass
    for said in (log.read_text(), installation.attempt("check").stderr):
        assert "without TLS" in said and "s3cret" not in said


def test_behind_a_tls_proxy(installation):
    installation.variables = PUBLIC
    assert "no issues (0 silenced)" in installation.run("check", "--deploy")
    with installation.serving() as server:

        def get(path, source=HOST, **headers):
            connection = HTTPConnection(urlsplit(server.url).netloc, source_address=(source, 0))
            connection.request("GET", path, headers={"Host": "eeg.example.org", **headers})
            response = connection.getresponse()
            connection.close()
            return response

        proxied = {"X-Forwarded-Proto": "https"}
        sign_in = get("/", **proxied).headers["Location"]
        page = get(sign_in, **proxied)
        assert page.status == 200 and "Secure" in page.headers["Set-Cookie"]
        assert "max-age" in page.headers["Strict-Transport-Security"]
        assert get("/").headers["Location"] == "https://eeg.example.org/"
        assert get(sign_in, source="127.0.0.2", **proxied).status == 301
        assert get("/healthz").status == 200
