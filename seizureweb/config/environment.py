"""The SEIZUREWEB_* environment variables, typed and checked at start-up."""

import ipaddress
import os
from dataclasses import fields
from pathlib import Path
from zoneinfo import ZoneInfo

from analysis.errors import InputError
from analysis.io.limits import Limits


def text(name: str, default: str) -> str:
    return os.environ.get(f"SEIZUREWEB_{name}", "").strip() or default


def count(name: str, default: int, least: int = 1) -> int:
    value = text(name, str(default))
    if not value.isdecimal() or int(value) < least:
        kind = "a positive whole number" if least else "a whole number"
        raise InputError(f'SEIZUREWEB_{name} must be {kind}, not "{value}".')
    return int(value)


def secret(name: str) -> str:
    """Empty for none."""
    value = text(name, "")
    if value and not (len(value) >= 20 and value.isascii() and value.isprintable()):
        raise InputError(
            f"SEIZUREWEB_{name} must be 20 or more ASCII characters. "
            "`openssl rand -hex 20` makes one."
        )
    return value


def ip_address(name: str, default: str) -> str:
    value = text(name, default)
    try:
        return str(ipaddress.ip_address(value))
    except ValueError:
        raise InputError(f'SEIZUREWEB_{name} must be an IP address, not "{value}".') from None


def forget_services() -> None:
    """Keep this process and its children away from a real installation's servers and folder."""
    for name in ("DATABASE_URL", "BROKER_URL", "MQTT_URL", "SMTP_URL", "PUBLIC_URL", "WATCH_DIR"):
        os.environ.pop(f"SEIZUREWEB_{name}", None)
    if text("WORKERS", "") == "0":
        del os.environ["SEIZUREWEB_WORKERS"]


def data_dir() -> Path:
    return Path(text("DATA_DIR", "~/.seizureweb")).expanduser().resolve()


def watch_dir() -> str:
    """Empty for none. It is not touched here, since a share that hangs would stop any command."""
    value = text("WATCH_DIR", "")
    return value and str(Path(value).expanduser().absolute())


def limits() -> Limits:
    return Limits(
        **{
            limit.name: count(f"MAX_{limit.name.upper()}", getattr(Limits, limit.name))
            for limit in fields(Limits)
        }
    )


def time_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f'"{name}" is not a time zone. One looks like Europe/Oslo.') from None
