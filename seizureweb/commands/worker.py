import signal
import time
from argparse import Namespace
from contextlib import suppress

from seizureweb.commands.terminal import say
from seizureweb.jobs.supervisor import supervised_worker


def run(arguments: Namespace) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with supervised_worker(), suppress(KeyboardInterrupt):
        say("The worker is running (Ctrl-C stops it)")
        while True:
            time.sleep(3600)
