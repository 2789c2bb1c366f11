"""A parent, its child and a grandchild, for test_child_processes.py."""

import os
import signal
import subprocess
import sys
import time

from seizureweb.jobs.processes import give_way, start_child, when_orphaned


def parent():
    with start_child("tests.product.family", {"CHILD": "yes"}):
        sys.stdin.read()


def child():
    give_way(int(os.environ.get("NICENESS", 0)))
    first_parent = os.getppid()
    grandchild = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(120)"])
    if late := "LATE" in os.environ:
        print(os.getpid(), grandchild.pid, flush=True)
        while os.getppid() == first_parent:
            time.sleep(0.01)
    when_orphaned(lambda: os.killpg(os.getpid(), signal.SIGKILL))
    if not late:
        print(os.getpid(), grandchild.pid, flush=True)
    time.sleep(120)


if __name__ == "__main__":
    child() if "CHILD" in os.environ else parent()
