import json
import subprocess
import sys

import pytest

from benchmarks.load import FAULTS, differences
from tests.needs import ROOT

SHORT = ["--minutes=0.1", "--look-s=0.2", "--hours=1.5", "--channels=4", "--json"]


@pytest.mark.parametrize(
    "database", ["sqlite", pytest.param("postgresql", marks=pytest.mark.services)]
)
def test_twenty_people_during_training_lose_and_double_nothing(database):
    command = [sys.executable, "-m", "benchmarks.load", f"--database={database}", *SHORT]
    run = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True)
    result = json.loads(run.stdout)
    assert {fault: result[fault] for fault in FAULTS if result[fault]} == {}
    assert run.returncode == 0
    assert result["labels"] >= 10 and result["verdicts"] >= 10
    assert result["saves_sent_twice"] >= 20


def test_a_lost_a_doubled_and_an_unasked_label_are_counted():
    kept, lost, doubled, unasked = (("expert", n, "background", f"note {n}") for n in range(4))
    found = differences([kept, kept, lost, doubled], [kept, doubled, doubled, doubled, unasked])
    assert found == {"lost": 1, "doubled": 2, "unacknowledged": 1}
