"""The settings that are URLs, checked and put in Django's terms. No message repeats a password."""

import ssl
from email.utils import parseaddr
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import SplitResult, parse_qsl, unquote, urlsplit

from analysis.errors import InputError
from seizureweb.config import environment
from seizureweb.db.outages import WRITE_WAIT_S

_MAIL_PORTS = {"smtp": 25, "smtp+tls": 587, "smtps": 465}


def _url(name: str, schemes: tuple[str, ...], example: str) -> SplitResult | None:
    if not (value := environment.text(name, "")):
        return None
    try:
        url = urlsplit(value)
        # A bare / ? or # in a password ends the host early, and leaves the @ behind it.
        stray = "@" in url.path + url.query + url.fragment
        if url.scheme in schemes and url.hostname and url.port != 0 and not stray:
            return url
    except ValueError:
        pass
    raise InputError(
        f"SEIZUREWEB_{name} must look like {example} and begin with "
        f"{' or '.join(f'{scheme}://' for scheme in schemes)}. "
        "In a password, write / ? # @ as %2F %3F %23 %40."
    )


def _require_driver(module: str, server: str) -> None:
    if find_spec(module) is None:
        raise InputError(
            f"{server} needs the package {module}. "
            'In SeizureWeb\'s source folder, run: pip install ".[services]"'
        )


def database(default_file: Path) -> dict[str, Any]:
    example = "postgresql://user:password@host/database"
    url = _url("DATABASE_URL", ("postgresql", "postgres"), example)
    if url is None:
        return {
            "ENGINE": "django.db.backends.sqlite3",
            "NAME": default_file,
            "CONN_MAX_AGE": 600,
            "OPTIONS": {
                # FULL, because a label that was shown as saved must survive a power cut.
                # Without secure_delete, an erased patient's rows would stay in free pages.
                "init_command": (
                    "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; PRAGMA secure_delete=ON"
                ),
                "transaction_mode": "IMMEDIATE",
                "timeout": WRITE_WAIT_S,
            },
        }
    if not (name := unquote(url.path.strip("/"))):
        raise InputError(f"SEIZUREWEB_DATABASE_URL must name a database, as in {example}.")
    _require_driver("psycopg", "PostgreSQL")
    return {
        "ENGINE": "seizureweb.db.postgresql",
        "NAME": name,
        "HOST": unquote(url.hostname or ""),
        "PORT": url.port or 5432,
        "USER": unquote(url.username or ""),
        "PASSWORD": unquote(url.password or ""),
        "CONN_MAX_AGE": 600,
        "CONN_HEALTH_CHECKS": True,
        "OPTIONS": {"connect_timeout": 10, **dict(parse_qsl(url.query))},
    }


def redis() -> str:
    url = _url("BROKER_URL", ("redis", "rediss"), "redis://:password@host:6379/0")
    if url is None:
        return ""
    if not (url.path.strip("/") or "0").isdecimal():
        raise InputError("SEIZUREWEB_BROKER_URL must end in the number of a database, such as /0.")
    _require_driver("redis", "Redis")
    if url.scheme == "rediss" and "ssl_cert_reqs" not in url.query:
        # Left alone, Celery accepts any certificate.
        url = url._replace(query=f"{url.query}&ssl_cert_reqs=required".lstrip("&"))
    return url.geturl()


def mqtt() -> str:
    url = _url("MQTT_URL", ("mqtt", "mqtts"), "mqtts://user:password@host:8883")
    if url and url.scheme == "mqtt" and environment.text("MQTT_CA_FILE", ""):
        raise InputError(
            "SEIZUREWEB_MQTT_CA_FILE is set, but SEIZUREWEB_MQTT_URL has no TLS. "
            "Begin it with mqtts://."
        )
    return url.geturl() if url else ""


def mqtt_ca_file() -> str:
    """Empty to trust the system's CAs."""
    if not (value := environment.text("MQTT_CA_FILE", "")):
        return ""
    path = Path(value).expanduser().absolute()
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
    except OSError as error:
        why = (
            "holds none"
            if isinstance(error, ssl.SSLError)
            else f"cannot be read ({error.strerror})"
        )
        raise InputError(
            f"SEIZUREWEB_MQTT_CA_FILE must be a file of certificates in PEM format. {path} {why}."
        ) from None
    return str(path)


def public() -> str:
    example = "https://eeg.example.org"
    url = _url("PUBLIC_URL", ("https", "http"), example)
    if url is None:
        return ""
    if url.path.strip("/") or url.query or url.fragment or "@" in url.netloc:
        raise InputError(f"SEIZUREWEB_PUBLIC_URL must name a host alone, as in {example}.")
    return f"{url.scheme}://{url.netloc.lower()}"


def mail() -> dict[str, Any]:
    """With no server set, `host` is empty."""
    url = _url("SMTP_URL", tuple(_MAIL_PORTS), "smtp+tls://user:password@host:587")
    url = url or urlsplit("smtp://")
    return {
        "host": url.hostname or "",
        "port": url.port or _MAIL_PORTS[url.scheme],
        # Bytes that are no UTF-8 reach the server as they are.
        "user": unquote(url.username or "", errors="surrogateescape"),
        "password": unquote(url.password or "", errors="surrogateescape"),
        "starttls": url.scheme == "smtp+tls",
        "tls": url.scheme == "smtps",
    }


def sender(host: str) -> str:
    if not (value := environment.text("MAIL_FROM", "")):
        return f"seizureweb@{host}"
    if not (value.isprintable() and "@" in parseaddr(value)[1].strip("@")):
        raise InputError("SEIZUREWEB_MAIL_FROM must be an address, such as eeg@example.org.")
    return value
