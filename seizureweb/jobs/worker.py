"""The Celery worker that `supervisor` starts as a child process."""

import os
import signal
import sys
import threading
import time
import warnings
from contextlib import suppress
from pathlib import Path

from celery.signals import worker_ready
from django.conf import settings
from kombu.transport import sqlalchemy

from seizureweb.celery import app
from seizureweb.config.installation import open_installation
from seizureweb.jobs.processes import SIGN_OF_LIFE_VARIABLE, give_way, when_orphaned

_NICENESS = 10
_POLL_EVERY_S = 0.2
_TOUCH_EVERY_S = 1


def _die_with_children() -> None:
    with suppress(OSError):
        _sign_of_life().unlink()  # its supervisor no longer can
    if sys.platform == "win32":
        os._exit(1)
    os.killpg(os.getpid(), signal.SIGKILL)


def _show_life(**_: object) -> None:
    """Jobs run in other processes or threads, so however long they take, this goes on."""

    def touch() -> None:
        while True:
            with suppress(OSError):
                _sign_of_life().touch()
            time.sleep(_TOUCH_EVERY_S)

    threading.Thread(target=touch, daemon=True).start()


def _sign_of_life() -> Path:
    return Path(os.environ[SIGN_OF_LIFE_VARIABLE])


def main() -> None:
    give_way(_NICENESS)  # pages and live scoring must never wait behind training
    when_orphaned(_die_with_children)
    open_installation(migrate=False)
    # Its advice is to pass --uid, which our users cannot; messages are JSON, never pickles.
    warnings.filterwarnings("ignore", message="(?s).*superuser privileges")
    sqlalchemy.Transport.polling_interval = _POLL_EVERY_S  # it refuses this as an option
    worker_ready.connect(_show_life)
    app.worker_main(
        [
            "--quiet",
            "worker",
            f"--pool={'prefork' if sys.platform == 'linux' else 'threads'}",
            f"--concurrency={settings.WORKER_PROCESSES}",
            *("--without-gossip", "--without-mingle", "--without-heartbeat"),
        ]
    )


if __name__ == "__main__":
    main()
