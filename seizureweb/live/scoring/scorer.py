"""Keeps live scoring running in processes of its own, where no job can hold it up."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from django.conf import settings

from seizureweb.jobs.models import Service
from seizureweb.jobs.processes import in_a_thread
from seizureweb.live.children import Child, has_streams, while_needed


@contextmanager
def live_scoring() -> Iterator[None]:
    with ExitStack() as running:
        for _ in range(settings.SCORER_PROCESSES):
            running.enter_context(in_a_thread(while_needed(has_streams, _run_one)))
        yield


def _run_one(stopped: threading.Event) -> None:
    Child(Service.SCORER).run("seizureweb.live.scoring.scoring_process", stopped, {})
