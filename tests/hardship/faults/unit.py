"""A served installation as the fault tests see it: its API, database, processes and log."""

import sqlite3
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress

import psutil
import requests

from tests.hardship.faults import postgresql

PATIENCE_S = 180
_UNFINISHED = """
SELECT id FROM jobs_job WHERE finished_at IS NULL
UNION ALL SELECT id FROM live_stream WHERE unscored
"""


def is_dead(process):
    with suppress(psutil.NoSuchProcess):
        # A zombie's other threads can still hold its files.
        return process.status() == psutil.STATUS_ZOMBIE and process.num_threads() == 1
    return True


@contextmanager
def frozen(*processes):
    for process in processes:
        process.suspend()
    try:
        yield
    finally:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.resume()


class Unit:
    """Subclasses make trouble in `call`, and in `meanwhile`, which runs during every wait."""

    def __init__(self, installation, tokens):
        self.installation, self.tokens = installation, tokens
        self.database_file = installation.data_dir / "seizureweb.sqlite3"
        self.database_url = installation.variables.get("SEIZUREWEB_DATABASE_URL")
        self._link = self.database_url and postgresql.connect(self.database_url)
        self.log = []
        self._serving = ExitStack()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        if self._link:
            self._link.close()

    def start(self):
        server = self._serving.enter_context(self.installation.serving(stderr=subprocess.PIPE))
        self.url, self.server = server.url, psutil.Process(server.process.pid)
        threading.Thread(target=self._follow, args=[server.process.stderr], daemon=True).start()

    def stop(self):
        family = [] if is_dead(self.server) else self.server.children(recursive=True)
        try:
            self._serving.close()
        finally:
            for process in family:
                with suppress(psutil.NoSuchProcess):
                    process.kill()

    def _follow(self, stream):
        """Through a pipe, which a full disk does not stop."""
        with suppress(ValueError):  # it was closed
            for line in stream:
                self.log.append(line)
                print(line, end="", file=sys.stderr)

    def child(self, module):
        def find():
            with suppress(psutil.NoSuchProcess):
                children = self.server.children()
                return next((c for c in children if module in " ".join(c.cmdline())), None)

        return self.wait_for(find, disturbed=False)

    @property
    def worker(self):
        return self.child("seizureweb.jobs.worker")

    def sql(self, statement, *values):
        if self._link:
            return postgresql.query(self._link, statement, *values)
        link = sqlite3.connect(self.database_file, timeout=PATIENCE_S, isolation_level=None)
        with closing(link):
            link.row_factory = sqlite3.Row
            return [dict(row) for row in link.execute(statement, values)]

    def skip_the_wait_for_lost_jobs(self):
        """As if SEIZUREWEB_JOB_STALE_S had passed. A short one would misfire on a busy machine."""
        self.sql("UPDATE jobs_job SET heartbeat_at = '2000-01-01' WHERE state = 'running'")
        self.sql("UPDATE jobs_job SET sent_at = '2000-01-01' WHERE sent_at IS NOT NULL")

    def meanwhile(self):
        pass

    def wait_for(self, found, disturbed=True):
        deadline = time.monotonic() + PATIENCE_S
        while not (result := found()):
            assert time.monotonic() < deadline, self.sql("SELECT * FROM jobs_job")
            time.sleep(0.05)
            if disturbed:
                self.meanwhile()
        return result

    def await_idle(self):
        self.wait_for(lambda: not self.sql(_UNFINISHED))

    def request(self, who, method, path, body=None):
        with requests.Session() as session:
            session.trust_env = False  # no proxy
            return session.request(
                method,
                f"{self.url}/api/v1/{path}",
                headers={"Authorization": f"Bearer {self.tokens[who]}"},
                timeout=PATIENCE_S,
                **{"data" if isinstance(body, bytes) else "json": body},
            )

    def call(self, who, method, path, body=None):
        """Like the pages, it sends a request again only if no answer came."""
        for _ in range(2):
            with ThreadPoolExecutor(1) as thread:
                answer = thread.submit(self.request, who, method, path, body)
                self.wait_for(answer.done)
            if not isinstance(answer.exception(), requests.ConnectionError):
                break
        assert answer.result().ok, answer.result().text
        return answer.result().json()
