"""PostgreSQL, Redis, and workers apart from the server."""

import os
import time
from contextlib import ExitStack
from pathlib import Path

import psycopg
import pytest

from tests import servers
from tests.product.backups import shell
from tests.product.main_job import do_the_main_job

# The rows of a job's parts are deleted when it ends, so the database keeps a list.
NOTE_WHO_FINISHES = """
CREATE TABLE finished (worker text);
CREATE RULE noting AS ON UPDATE TO jobs_job WHERE OLD.state = 'running' AND NEW.state = 'done'
    DO ALSO INSERT INTO finished VALUES (OLD.worker)
"""
QUEUE_A_JOB = """
from seizureweb.modeling.job_kinds import SCORE
print(SCORE.enqueue(Patient.objects.create(code="p1")).pk)
"""


@pytest.mark.browser
@pytest.mark.realdata
def test_the_main_job_with_two_workers_behind_pgbouncer(installation, postgresql, redis, visit):
    installation.variables |= {"SEIZUREWEB_BROKER_URL": redis, "SEIZUREWEB_WORKERS": "0"}
    with ExitStack() as running, psycopg.connect(postgresql, autocommit=True) as database:
        pooled = running.enter_context(servers.pgbouncer(postgresql, "transaction"))
        installation.variables["SEIZUREWEB_DATABASE_URL"] = pooled
        for _ in range(2):
            running.enter_context(installation.working(SEIZUREWEB_WORKERS="1"))
        database.execute(NOTE_WHO_FINISHES)
        do_the_main_job(installation, visit)
        assert database.execute("SELECT count(DISTINCT worker) FROM finished").fetchone() == (2,)
    assert not list(installation.data_dir.glob("*.sqlite3"))


def test_a_job_queued_while_redis_is_away_runs_when_it_is_back(installation, postgresql):
    address = {"port": servers.free_port(), "password": "s3cret"}
    with psycopg.connect(postgresql, autocommit=True) as database, ExitStack() as first:
        installation.variables["SEIZUREWEB_BROKER_URL"] = first.enter_context(
            servers.redis(**address)
        )
        with installation.working(SEIZUREWEB_WORKERS="1") as worker:
            first.close()
            refusal = installation.refusal("worker")
            assert "Redis at 127.0.0.1" in refusal and "s3cret" not in refusal
            shell(installation, QUEUE_A_JOB)
            # As a restart of PostgreSQL would.
            database.execute(
                "SELECT pg_terminate_backend(pid) FROM pg_stat_activity "
                "WHERE datname = current_database() AND pid <> pg_backend_pid()"
            )
            with servers.redis(**address):
                deadline = time.monotonic() + 90
                while not database.execute("SELECT finished_at FROM jobs_job").fetchone()[0]:
                    assert time.monotonic() < deadline
                    time.sleep(0.1)
            (child,) = (
                int(pid)
                for children in Path(f"/proc/{worker.pid}/task").glob("*/children")
                for pid in children.read_text().split()
            )
            assert os.getpriority(os.PRIO_PROCESS, child) > os.nice(0)
