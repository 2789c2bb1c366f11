"""Settings that work, and yet put data or a password at risk."""

import re
import sys
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.core import checks

MOUNTS = Path("/proc/self/mounts")
_NETWORK_FILE_SYSTEMS = {
    *("9p", "afs", "beegfs", "ceph", "ceph-fuse", "cifs", "davfs", "gcsfuse", "gfs2", "glusterfs"),
    *("gpfs", "lustre", "nfs", "nfs4", "ocfs2", "rclone", "s3fs", "smb3", "smbfs", "sshfs"),
}
_THIS_MACHINE = ("localhost", "127.0.0.1", "::1")


def cautions() -> list[str]:
    return [*about_disks(), *about_email(), *_about_brokers()]


def check(**_: Any) -> list[checks.CheckMessage]:
    """For Django's `check`."""
    return [checks.Warning(text, id="seizureweb.W001") for text in cautions()]


def about_email() -> list[str]:
    if not settings.EMAIL_HOST_PASSWORD or settings.EMAIL_USE_TLS or settings.EMAIL_USE_SSL:
        return []
    return [_unencrypted("SMTP_URL", "smtp+tls:// or smtps://")]


def _about_brokers() -> list[str]:
    urls = {"MQTT_URL": urlsplit(settings.MQTT_URL), "BROKER_URL": urlsplit(settings.REDIS_URL)}
    return [
        _unencrypted(name, f"{url.scheme}s://")
        for name, url in urls.items()
        if url.password and url.scheme in ("mqtt", "redis") and url.hostname not in _THIS_MACHINE
    ]


def _unencrypted(name: str, schemes: str) -> str:
    return (
        f"The password in SEIZUREWEB_{name} is sent without TLS, so others on the network can "
        f"read it. Use {schemes}."
    )


def about_disks() -> list[str]:
    files = {}
    if (database := settings.DATABASES["default"])["ENGINE"].endswith("sqlite3"):
        files["database", "DATABASE_URL to PostgreSQL"] = database["NAME"]
    if not settings.REDIS_URL:
        files["job queue", "BROKER_URL to Redis"] = settings.BROKER_FILE
    return [
        f"The SQLite {what} lies on a network disk ({kind}), where it can be corrupted. "
        f"Move the data folder to a local disk, or set SEIZUREWEB_{remedy}."
        for (what, remedy), file in files.items()
        if (kind := _network_disk_of(Path(file).resolve()))
    ]


def _network_disk_of(path: Path) -> str | None:
    """Its kind. Only Linux tells of every mount."""
    if sys.platform == "win32" and path.drive.startswith("\\\\"):
        return "a share"
    try:
        table = MOUNTS.read_text(errors="surrogateescape")
    except OSError:
        return None
    kinds = {}  # of two mounts on one folder, the later hides the earlier
    for line in filter(None, table.split("\n")):
        _, folder, kind, *_ = line.split(" ")
        folder = re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), folder)
        kinds[Path(folder)] = kind.removeprefix("fuse.")
    nearest = next((kinds[place] for place in (path, *path.parents) if place in kinds), None)
    return nearest if nearest in _NETWORK_FILE_SYSTEMS else None
