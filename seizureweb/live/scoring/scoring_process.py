"""What `scorer` starts as a child process."""

import logging
import os
import time

from seizureweb.config.garbage import collect_garbage_seldom
from seizureweb.config.installation import open_installation
from seizureweb.jobs.processes import when_orphaned
from seizureweb.live.pulse import Pulse

logger = logging.getLogger("seizureweb.live.scoring")
_ROUND_S = 0.2
_MAY_WAIT_S = 4
_SILENCE_CHECKED_EVERY_S = 60


def main() -> None:
    when_orphaned(lambda: os._exit(0))
    pulse = Pulse()
    open_installation(migrate=False)
    from django.db import Error, connection

    from seizureweb.jobs.models import Service
    from seizureweb.live.intake.receiving import end_silent_streams
    from seizureweb.live.scoring.rounds import Rounds
    from seizureweb.live.shares import Share

    collect_garbage_seldom()
    share = Share(Service.SCORER, pulse.name)
    share.keep_while(pulse.is_working)
    # After an outage, devices get that long to come back before their silence counts.
    rounds, checked_at = Rounds(share.holds, _MAY_WAIT_S), time.monotonic()
    while True:
        began = time.monotonic()
        pulse.step()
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
