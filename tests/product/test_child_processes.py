"""No child outlives the server, however that ends and whatever the child is doing."""

import os
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from seizureweb.jobs import processes
from tests.needs import ROOT


@contextmanager
def family(**variables):
    command = [sys.executable, "-m", "tests.product.family"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, cwd=ROOT, env=os.environ | variables, **pipes) as parent:
        offspring = [psutil.Process(int(pid)) for pid in parent.stdout.readline().split()]
        try:
            yield parent, *offspring
        finally:
            for process in (parent, *offspring):
                with suppress(psutil.NoSuchProcess):
                    process.kill()


def has_ended(process):
    deadline = time.monotonic() + 20
    with suppress(psutil.NoSuchProcess):
        while process.status() != psutil.STATUS_ZOMBIE:
            if time.monotonic() > deadline:
                return False
            time.sleep(0.02)
    return True


@pytest.mark.parametrize("stopped", [False, True])
@pytest.mark.parametrize("killed", [False, True])
def test_children_end_with_their_parent(stopped, killed):
    with family() as (parent, child, grandchild):
        if stopped:
            child.suspend()
        parent.kill() if killed else parent.stdin.close()
        assert parent.wait(20) == (-9 if killed else 0)
        assert has_ended(child) and has_ended(grandchild)


def test_a_child_ends_whose_parent_died_before_it_began_to_watch():
    with family(LATE="yes") as (parent, child, grandchild):
        parent.kill()
        assert has_ended(child) and has_ended(grandchild)


def test_a_child_lives_while_its_parent_does_and_its_input_is_no_pipe():
    with family() as (_, child, _):
        time.sleep(0.5)
        assert child.status() != psutil.STATUS_ZOMBIE
        assert Path(f"/proc/{child.pid}/fd/0").samefile(os.devnull)


@pytest.mark.skipif(not Path("/proc/self/autogroup").exists(), reason="No groups by session.")
def test_a_child_gives_way_to_other_sessions_too_and_its_parent_does_not():
    def niceness(pid):
        session = Path(f"/proc/{pid}/autogroup").read_text().partition("nice ")[2].strip()
        return os.getpriority(os.PRIO_PROCESS, pid), session

    before = niceness(os.getpid())
    with family(NICENESS="19") as (parent, child, _):
        assert niceness(child.pid) == (19, "19")
        assert niceness(parent.pid) == before


@pytest.mark.parametrize("gone_already", [False, True])
def test_on_a_mock_of_windows_the_parents_handle_is_waited_for(monkeypatch, gone_already):
    parent_ended, died = threading.Event(), threading.Event()

    def open_process(access, inherit, pid):
        if gone_already or pid != 4242:
            raise OSError("The parameter is incorrect")
        return parent_ended

    windows = SimpleNamespace(
        SYNCHRONIZE=0x100000,
        INFINITE=None,
        OpenProcess=open_process,
        WaitForSingleObject=threading.Event.wait,
    )
    monkeypatch.setitem(sys.modules, "_winapi", windows)
    monkeypatch.setattr(processes, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setenv("SEIZUREWEB_PARENT_PID", "4242")
    processes.when_orphaned(died.set)
    assert died.wait(20 if gone_already else 0.2) == gone_already
    parent_ended.set()
    assert died.wait(20)
