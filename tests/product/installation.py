"""The product as users run it: real commands, a real server and a real Celery worker."""

import os
import re
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from tests.needs import ROOT


@dataclass
class Server:
    url: str
    passwords: dict
    process: subprocess.Popen
    stopped: bool = False


@dataclass
class Installation:
    folder: Path
    command: tuple = (sys.executable, str(ROOT / "manage.py"))
    variables: dict = field(default_factory=dict)

    @property
    def data_dir(self):
        return self.folder / "data"

    def _start(self, arguments, variables=None, **options):
        environment = {**os.environ, "SEIZUREWEB_DATA_DIR": str(self.data_dir)}
        environment |= self.variables | (variables or {})
        environment.pop("DJANGO_SETTINGS_MODULE", None)
        command = [*self.command, *map(str, arguments)]
        return subprocess.Popen(
            command, env=environment, cwd=self.folder, text=True, stdout=subprocess.PIPE, **options
        )

    def attempt(self, *arguments):
        process = self._start(arguments, stderr=subprocess.PIPE)
        stdout, stderr = process.communicate()
        assert "Traceback" not in stderr, stderr
        return subprocess.CompletedProcess(arguments, process.returncode, stdout, stderr)

    def run(self, *arguments):
        result = self.attempt(*arguments)
        assert result.returncode == 0, result.stderr
        return result.stdout

    def refusal(self, *arguments):
        result = self.attempt(*arguments)
        assert result.returncode != 0 and not result.stdout
        return result.stderr

    @contextmanager
    def serving(self, command="serve", port=0, stderr=None, **variables):
        process = self._start([command, "--port", port], variables, stderr=stderr)
        with process, ExitStack() as afterwards:
            afterwards.callback(process.terminate)
            server = _await_greeting(process)
            afterwards.callback(setattr, server, "stopped", True)
            yield server

    @contextmanager
    def working(self, **variables):
        with self._start(["worker"], variables) as process:
            try:
                assert "is running" in process.stdout.readline()
                yield process
            finally:
                process.terminate()


def _await_greeting(process):
    watchdog = threading.Timer(120, process.kill)
    watchdog.start()
    greeting = ""
    while "http://" not in greeting and (line := process.stdout.readline()):
        greeting += line
    watchdog.cancel()
    passwords = re.findall(
        r"^(?:  |Sign in as )(\w+)(?: with the password)? +(\S+)$", greeting, re.M
    )
    return Server(re.search(r"(http://\S+)/", greeting)[1], dict(passwords), process)
