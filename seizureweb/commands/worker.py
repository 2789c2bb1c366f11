import signal
import time
from argparse import Namespace
from contextlib import suppress

from django.conf import settings

from analysis.errors import InputError
from seizureweb.commands.terminal import say
from seizureweb.jobs import broker
from seizureweb.jobs.supervisor import supervised_worker
from seizureweb.recordings.models import Recording
from seizureweb.storage import data_folder
from seizureweb.watching.watcher import watched_folder


def run(arguments: Namespace) -> None:
    if not settings.WORKER_PROCESSES:
        raise InputError("SEIZUREWEB_WORKERS is 0. A worker needs at least 1.")
    # With an empty folder of its own, it would claim every job and fail it.
    if Recording.objects.exists() and not data_folder.locate(data_folder.PATIENTS).is_dir():
        raise InputError(
            f"The data folder {settings.DATA_DIR} has none of the database's recordings. "
            "Set SEIZUREWEB_DATA_DIR to the folder that the server uses, and check it is mounted."
        )
    if absence := broker.absence():
        raise InputError(absence)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with watched_folder(), supervised_worker(), suppress(KeyboardInterrupt):
        say("The worker is running (Ctrl-C stops it)")
        while True:
            time.sleep(3600)
