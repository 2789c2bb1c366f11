import pytest

from analysis.errors import InputError
from seizureweb.commands import export
from seizureweb.commands.arguments import parse
from seizureweb.recordings.models import Cohort, Patient
from tests.web.helpers import edf, imported


def run(*words):
    export.run(parse(["export", *map(str, words)]))


def test_a_cohorts_events_go_in_a_folder_for_each_patient(admin, tmp_path):
    cohort, out = Cohort.objects.create(name="Two"), tmp_path / "out"
    with pytest.raises(InputError, match="has no patients"):
        run("--cohort", "two", out)
    for seed, code in enumerate("ab"):
        patient = cohort.patients.create(code=code)
        listed = f"file,onset,offset\nx.edf,{seed + 5},9".encode()
        imported(admin, patient, {"x.edf": edf(seed=seed), "l.csv": listed})
    Patient.objects.create(code="c")

    run("--cohort", "two", out, "--form", "tsv")
    assert sorted(folder.name for folder in out.iterdir()) == ["a", "b"]
    assert "5.0\t4.0\tsz" in (out / "a/x.edf_events.tsv").read_text()
    assert "6.0\t3.0\tsz" in (out / "b/x.edf_events.tsv").read_text()
    with pytest.raises(InputError, match="add --overwrite"):
        run("--cohort", "two", out, "--form", "tsv")
    with pytest.raises(InputError, match="take a folder"):
        run("--cohort", "two", tmp_path / "all.csv")
