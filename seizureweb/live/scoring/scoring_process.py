"""What `scorer` starts as a child process."""

import gc
import logging
import os
import time

from seizureweb.config.installation import open_installation
from seizureweb.jobs.processes import when_orphaned

logger = logging.getLogger("seizureweb.live.scoring")
_ROUND_S = 0.2
_SILENCE_CHECKED_EVERY_S = 60


def main() -> None:
    when_orphaned(lambda: os._exit(0))
    open_installation(migrate=False)
    from django.db import Error, connection

    from seizureweb.live.intake.receiving import end_silent_streams
    from seizureweb.live.scoring.rounds import Rounds

    gc.freeze()  # what is imported stays, so no collection need pause over it
    # After an outage, devices get that long to come back before their silence counts.
    rounds, checked_at = Rounds(), time.monotonic()
    while True:
        began = time.monotonic()
        try:
            if began - checked_at > _SILENCE_CHECKED_EVERY_S:
                checked_at = began
                end_silent_streams()
            if not rounds.make_one():
                time.sleep(max(0.0, began + _ROUND_S - time.monotonic()))
        except Error as error:
            logger.warning("Live scoring will try again: %s", error)
            connection.close()
            time.sleep(1)


if __name__ == "__main__":
    main()
