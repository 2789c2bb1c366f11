import json
import os
import subprocess
import sys

from analysis.simulation import SimulatedPatient
from tests.needs import ROOT


def test_a_scan_needs_no_set_up_and_leaves_nothing(tmp_path):
    files, empty = tmp_path / "files", tmp_path / "empty"
    files.mkdir()
    empty.mkdir()
    (file,) = SimulatedPatient(hours=0.5, seizures=3).write(files)
    (files / "table.csv").write_text("C3,C4\n" + "".join(f"{i % 7},{i % 9}\n" for i in range(900)))
    before = sorted(tmp_path.rglob("*"))
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("SEIZURE", "DJANGO"))}
    environment |= {"HOME": str(empty), "TMPDIR": str(empty)}
    command = [sys.executable, ROOT / "manage.py", "scan", files, "--rate", "256", "--json"]
    report = json.loads(subprocess.check_output(command, env=environment, cwd=empty))

    simulated, table = report["files"]
    assert (simulated["duration_s"], simulated["simulated"]) == (1800, True)
    assert any(
        alarm["onset"] < offset_s and onset_s < alarm["onset"] + alarm["duration"]
        for alarm in simulated["alarms"]
        for onset_s, offset_s in file.seizures
    )
    assert any("too short" in warning for warning in table["warnings"])
    assert sorted(tmp_path.rglob("*")) == before
