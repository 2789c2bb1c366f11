"""Upkeep of the broker, which is a SQLite file or Redis."""

import sqlite3
from contextlib import closing, suppress
from urllib.parse import urlsplit

from django.conf import settings


def absence() -> str:
    """Why Redis cannot be used, if it is the broker and cannot."""
    if not settings.REDIS_URL:
        return ""
    import redis

    try:
        with redis.Redis.from_url(settings.REDIS_URL, socket_timeout=5) as client:
            client.ping()
    except (redis.RedisError, TypeError, ValueError) as error:
        place = urlsplit(settings.REDIS_URL).netloc.rpartition("@")[2]
        return f"Redis at {place} cannot be used. Check SEIZUREWEB_BROKER_URL. {error}"
    return ""


def prune() -> None:
    """Celery's SQLite transport never deletes the messages that it has delivered."""
    if not settings.REDIS_URL and settings.BROKER_FILE.exists():
        with (
            closing(sqlite3.connect(settings.BROKER_FILE, isolation_level=None)) as broker,
            suppress(sqlite3.OperationalError),  # busy, or no message was ever sent
        ):
            broker.execute("DELETE FROM kombu_message WHERE NOT visible")
