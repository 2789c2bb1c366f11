import json

from analysis.simulation import SimulatedPatient
from benchmarks import accuracy


def write_patient(folder, seizures):
    folder.mkdir()
    files = SimulatedPatient(hours=seizures, seizures=seizures, channels=2).write(folder)
    rows = [f"{file.path.name},{a},{b}" for file in files for a, b in file.seizures]
    (folder / "seizures.csv").write_text("\n".join(["file,onset,offset", *rows]))


def test_accuracy_keeps_the_groups_apart_and_lists_who_was_left_out(tmp_path, monkeypatch, capsys):
    write_patient(tmp_path / "chb01", seizures=1)
    write_patient(tmp_path / "new", seizures=2)
    monkeypatch.setattr("sys.argv", ["accuracy.py", str(tmp_path), "--json"])
    accuracy.main()
    groups = json.loads(capsys.readouterr().out)["detect"]
    assert "second seizure" in groups["design"]["not_validated"]["chb01"]
    assert groups["design"]["auc"] is None
    assert list(groups["confirmation"]["patients"]) == ["new"]
    assert groups["confirmation"]["seizures"] == 2
