"""Throwaway servers on loopback, each on a free port with a scratch folder. Each yields its URL."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from tests.needs import program

HOST = "127.0.0.1"


def free_port():
    with socket.create_server((HOST, 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def _scratch():
    with tempfile.TemporaryDirectory(prefix="seizureweb-server-") as folder:
        yield Path(folder)


@contextmanager
def _running(command, folder, ready, stop=signal.SIGTERM, **options):
    """Waits for `ready` in the server's own log: an open port could be someone else's."""
    log = folder / "log"
    with (
        log.open("w") as output,
        subprocess.Popen(
            list(map(str, command)), cwd=folder, stdout=output, stderr=output, **options
        ) as process,
    ):
        try:
            deadline = time.monotonic() + 60
            while ready not in log.read_text():
                if process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"{command[0]} did not start:\n{log.read_text()}")
                time.sleep(0.02)
            yield
        finally:
            process.send_signal(stop)


def _unprivileged():
    """PostgreSQL and PgBouncer refuse root."""
    return {"user": "nobody"} if os.geteuid() == 0 else {}


@contextmanager
def mosquitto(port=None, more_settings="allow_anonymous true"):
    port = port or free_port()
    with _scratch() as folder:
        settings = folder / "mosquitto.conf"
        # As root it would become a user who cannot read a test's files.
        settings.write_text(
            f"listener {port} {HOST}\nset_tcp_nodelay true\nuser root\n{more_settings}\n"
        )
        with _running([program("mosquitto"), "-c", settings], folder, " running"):
            yield f"mqtt://{HOST}:{port}"


@contextmanager
def redis(port=None, password=None):
    port, password = port or free_port(), password or secrets.token_hex(8)
    options = ["--bind", HOST, "--port", port, "--requirepass", password, "--save", ""]
    with (
        _scratch() as folder,
        _running([program("redis-server"), *options], folder, "Ready to accept connections"),
    ):
        yield f"redis://:{password}@{HOST}:{port}/0"


@contextmanager
def postgresql(durable=False):
    """A benchmark wants it `durable`, so that commits wait for the disk as they do in use."""
    port, password = free_port(), secrets.token_hex(8)
    account = _unprivileged()
    with _scratch() as folder:
        (folder / "password").write_text(password)
        if account:
            for path in (folder, folder / "password"):
                shutil.chown(path, **account)
        setup = ["--username=test", "--pwfile=password", "--auth=scram-sha-256", "--no-sync"]
        subprocess.run(
            [program("initdb"), *setup, "--encoding=UTF8", "--no-locale", "data"],
            cwd=folder,
            check=True,
            stdout=subprocess.DEVNULL,
            **account,
        )
        options = ["-D", "data", "-h", HOST, "-p", port, "-k", "", "-c", f"fsync={durable}"]
        ready = "ready to accept connections"
        with _running([program("postgres"), *options], folder, ready, signal.SIGINT, **account):
            yield f"postgresql://test:{password}@{HOST}:{port}/postgres"


@contextmanager
def pgbouncer(database_url, pool_mode):
    """It wipes a connection whenever it takes one back, so nothing can rely on it by luck."""
    port, url, account = free_port(), urlsplit(database_url), _unprivileged()
    settings = {
        "listen_addr": HOST,
        "listen_port": port,
        "unix_socket_dir": "",
        "auth_type": "scram-sha-256",
        "auth_file": "users",
        "pool_mode": pool_mode,
        "server_reset_query_always": 1,
        "server_round_robin": 1,
    }
    lines = ["[databases]", f"* = host={url.hostname} port={url.port}", "[pgbouncer]"]
    lines += [f"{name} = {value}" for name, value in settings.items()]
    with _scratch() as folder:
        (folder / "settings.ini").write_text("\n".join(lines))
        (folder / "users").write_text(f'"{url.username}" "{url.password}"\n')
        for path in (folder, *folder.iterdir()) if account else ():
            shutil.chown(path, **account)
        with _running([program("pgbouncer"), "settings.ini"], folder, "process up", **account):
            yield database_url.replace(f":{url.port}/", f":{port}/")


def new_database(server_url):
    import psycopg

    name = f"test_{secrets.token_hex(6)}"
    with psycopg.connect(server_url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    return f"{server_url.rpartition('/')[0]}/{name}"
