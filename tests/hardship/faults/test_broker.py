"""Redis goes away, forgets a message, and delivers others twice."""

import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from functools import partial

import pytest
from celery import Celery
from redis import Redis

from tests import servers
from tests.hardship.faults import day
from tests.hardship.faults.holding import examining
from tests.hardship.faults.results import expect_results, live_through
from tests.hardship.faults.unit import PATIENCE_S, Unit, frozen
from tests.needs import ROOT

pytestmark = pytest.mark.services
WAITING = "SELECT sent_at IS NOT NULL AS sent FROM jobs_job WHERE state = 'queued'"


def test_work_that_is_asked_for_without_a_broker_is_done_when_it_is_back(
    installation, tokens, reference
):
    start_redis = partial(servers.redis, port=servers.free_port(), password="s3cret")
    with ExitStack() as running:
        installation.variables["SEIZUREWEB_BROKER_URL"] = running.enter_context(start_redis())
        with Unit(installation, tokens) as unit:
            live_through(unit, [day.upload], reference)

            worker = unit.worker
            with frozen(worker, *worker.children()):
                day.training(unit)
                assert unit.sql(WAITING) == [{"sent": True}] * 2
                running.close()  # and the messages are gone with it
            running.enter_context(start_redis())
            unit.skip_the_wait_for_lost_jobs()
            unit.await_idle()
            expect_results(unit, reference["training"])

            running.close()
            live_through(unit, [day.review], reference)
            day.labeling(unit)
            assert unit.sql(WAITING) == [{"sent": False}]
            running.enter_context(start_redis())
            unit.await_idle()
            expect_results(unit, reference["labeling"])


LOSING_ACKS = """
from kombu.transport.redis import QoS
from seizureweb.jobs.worker import main
def lost(*_):
    raise ConnectionResetError
QoS.ack = lost
main()
"""


def test_a_worker_goes_on_after_an_acknowledgement_was_lost(installation, redis):
    variables = {"SEIZUREWEB_BROKER_URL": redis, "SEIZUREWEB_DATA_DIR": str(installation.data_dir)}
    variables = os.environ | installation.variables | variables
    for _ in range(3):
        Celery(broker=redis).send_task("seizureweb.run_job", [0])
    messages, deadline = Redis.from_url(redis), time.monotonic() + PATIENCE_S
    command = [sys.executable, "-c", LOSING_ACKS]
    with (
        subprocess.Popen(command, env=variables, cwd=ROOT, process_group=0) as worker,
        ExitStack() as afterwards,
    ):
        afterwards.callback(os.killpg, worker.pid, signal.SIGKILL)
        while messages.llen("celery"):
            assert time.monotonic() < deadline
            time.sleep(0.1)


class Repeating(Unit):
    """Each job's message comes twice more in every state that the job is seen in."""

    def __init__(self, installation, tokens, redis):
        super().__init__(installation, tokens)
        self._celery, self._redis, self._repeated = Celery(broker=redis), Redis.from_url(redis), []

    def meanwhile(self):
        for job in self.sql("SELECT id, state FROM jobs_job"):
            if job not in self._repeated:
                self._repeated.append(job)
                for _ in range(2):
                    self._celery.send_task("seizureweb.run_job", [job["id"]])

    def await_delivery(self):
        self.meanwhile()
        self.wait_for(lambda: not self._redis.exists("celery", "unacked"))

    def call(self, who, method, path, body=None):
        send = partial(super().call, who, method, path, body)
        if not path.endswith("/examine/"):
            return send()
        # The second process takes these while the first is known to be in the middle of the job.
        with examining(self, send):
            self.await_delivery()


def test_tasks_that_are_delivered_twice_run_once(installation, tokens, reference, redis):
    installation.variables |= {"SEIZUREWEB_BROKER_URL": redis, "SEIZUREWEB_WORKERS": "2"}
    with Repeating(installation, tokens, redis) as unit:
        live_through(unit, [day.upload, day.training, day.review, day.labeling], reference)
        unit.await_delivery()
        assert unit.sql("SELECT DISTINCT attempts FROM jobs_job") == [{"attempts": 1}]
