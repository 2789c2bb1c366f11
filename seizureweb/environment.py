"""The SEIZUREWEB_* environment variables, typed and checked at start-up."""

import os
from dataclasses import fields
from pathlib import Path
from zoneinfo import ZoneInfo

from analysis.errors import InputError
from analysis.io.limits import Limits


def text(name: str, default: str) -> str:
    return os.environ.get(f"SEIZUREWEB_{name}", "").strip() or default


def count(name: str, default: int) -> int:
    value = text(name, str(default))
    if not value.isdecimal() or int(value) < 1:
        raise InputError(f'SEIZUREWEB_{name} must be a positive whole number, not "{value}".')
    return int(value)


def data_dir() -> Path:
    return Path(text("DATA_DIR", "~/.seizureweb")).expanduser().resolve()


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
