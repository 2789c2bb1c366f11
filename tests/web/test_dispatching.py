"""The order in which the server takes requests."""

import threading
from types import SimpleNamespace

import pytest

from seizureweb.web import dispatching


class Connection:
    def __init__(self, served, command="GET", path="/", held=False, size=0):
        self.requests = [SimpleNamespace(command=command, path=path, body_bytes_received=size)]
        self.served, self.begun, self.free = served, threading.Event(), threading.Event()
        self.cancelled = False
        if not held:
            self.free.set()

    def service(self):
        self.served.append(self)
        self.begun.set()
        assert self.free.wait(20) and self.requests[0].path != "/broken"

    def cancel(self):
        self.cancelled = True


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(dispatching, "TURN_S", 60)
    dispatcher, served = dispatching.Dispatcher(threads=4), []

    def send(*given, **named):
        dispatcher.add_task(connection := Connection(served, *given, **named))
        return connection

    def occupy():
        busy = [send(held=True) for _ in range(dispatching.AT_ONCE)]
        assert all(connection.begun.wait(20) for connection in busy)
        return busy

    yield SimpleNamespace(send=send, occupy=occupy, served=served, stop=dispatcher.shutdown)
    for connection in served:
        connection.free.set()
    dispatcher.shutdown()


@pytest.mark.parametrize(("is_recent", "size"), [(True, 100), (False, 100), (True, 2**22)])
def test_only_a_small_save_goes_first_and_only_before_recent_reads(
    server, monkeypatch, is_recent, size
):
    monkeypatch.setattr(dispatching, "HEAD_START_S", 60 if is_recent else 0.01)
    busy, read = server.occupy(), server.send()
    assert not read.begun.wait(0.05)
    save = server.send("POST", size=size)
    busy[0].free.set()
    assert read.begun.wait(20) and save.begun.wait(20)
    assert server.served[-2:] == ([save, read] if is_recent and size == 100 else [read, save])


def test_a_save_but_no_read_begins_beside_a_save(server):
    save = server.send("POST", held=True)
    assert save.begun.wait(20)
    read = server.send()
    assert server.send("POST").begun.wait(20) and not read.begun.wait(0.1)
    save.free.set()
    assert read.begun.wait(20)


def test_slow_requests_hold_up_nobody(server, monkeypatch):
    monkeypatch.setattr(dispatching, "TURN_S", 0.02)
    slow = [server.send(command, held=True) for command in ("GET", "POST", "GET")]
    assert server.send().begun.wait(10) and all(each.begun.wait(10) for each in slow)


@pytest.mark.parametrize("path", ["/healthz", "/api/v1/chunks/"])
def test_beds_and_monitors_wait_for_no_turn(server, path):
    server.occupy()
    assert server.send(path=path).begun.wait(10)


def test_a_request_that_fails_costs_no_thread(server):
    for _ in range(5):
        assert server.send(path="/broken").begun.wait(20)
    assert server.send().begun.wait(20)


def test_stopping_cancels_what_has_not_begun(server):
    server.occupy()
    waiting = server.send()
    server.stop(timeout=0)
    assert waiting.cancelled and not waiting.begun.is_set()
