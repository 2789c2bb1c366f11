"""All that runs beside the web server."""

from collections.abc import Iterator
from contextlib import contextmanager

from seizureweb.jobs.supervisor import supervised_worker
from seizureweb.live.intake.intakes import Intakes
from seizureweb.live.scoring.scorer import live_scoring
from seizureweb.ward.dispatcher import dispatcher
from seizureweb.ward.monitor import bed_monitor
from seizureweb.watching.watcher import watched_folder


@contextmanager
def running_services(intakes: Intakes) -> Iterator[None]:
    with (
        watched_folder(),
        supervised_worker(),
        live_scoring(),
        intakes.running(),
        dispatcher(),
        bed_monitor(),
    ):
        yield
