"""`export --form features` and `--form scores`, as pandas reads them."""

import numpy as np
import pandas as pd
import pytest
from sklearn.naive_bayes import GaussianNB

from analysis.errors import InputError, NotStorableError
from analysis.features import extract_features
from analysis.methods import get_method
from labeling import campaigns
from seizureweb.commands import external
from seizureweb.commands.arguments import parse
from seizureweb.jobs.models import Job
from seizureweb.modeling import actions, window_exports
from seizureweb.modeling.evaluation import evaluating
from seizureweb.modeling.features import patient_data
from seizureweb.modeling.scoring import traces
from seizureweb.modeling.training import first_day, trained_models
from seizureweb.recordings.models import Cohort, Patient
from seizureweb.storage import data_folder
from tests.web.helpers import edf, imported
from tests.web.test_cohort_exports import run

FEATURES = ("--form", "features", "--method", "advisory-svm", "--set", "window_s=5")


@pytest.fixture
def out(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out/table.csv"


def test_a_cohorts_features_share_one_table_whatever_their_channels(admin, out, monkeypatch):
    monkeypatch.setattr(window_exports, "_VALUES_AT_ONCE", 100)
    cohort = Cohort.objects.create(name="Three")
    for code, labels in (("a", ("C3", "C4")), ("b", ("O1", "C4", "C3"))):
        files = {"Smith.edf": edf(labels=labels), "l.csv": b"file,onset,offset\nSmith.edf,5,9"}
        imported(admin, cohort.patients.create(code=code), files)
    cohort.patients.create(code="empty")
    Patient.objects.filter(code="b").update(code="=b", simulated=True)

    run("--cohort", "three", out, *FEATURES)
    table, method = pd.read_csv(out), get_method("advisory-svm", {"window_s": 5})
    assert "Smith" not in out.read_text()
    for code, written in (("a", "a"), ("=b", "'=b")):
        patient, own = Patient.objects.get(code=code), table[table.patient == written]
        recording, spec = patient.recordings.get(), patient_data.spec_for(patient, method)
        assert set(own.recording) == {recording.alias}
        assert set(own.simulated) == {patient.simulated}
        assert own.start_s.tolist() == (own.end_s - 5).tolist() == [0, 5, 10, 15, 20, 25]
        expected = extract_features(recording.eeg, spec)
        np.testing.assert_array_equal(own[spec.names].astype(np.float32), expected)
        assert own.iloc[:, 7:].drop(columns=spec.names).isna().all(axis=None)
    assert table.iloc[:, 7:].isna().any(axis=None)


def test_one_recording_is_exported_alone_and_a_missing_channel_is_empty(
    admin, patient, out, capsys
):
    files = {f"{n}.edf": edf(labels=("C3", "C4", "O1"), seed=n) for n in range(2)}
    files["less.edf"] = edf(labels=("C3", "C4"), seed=2)
    imported(admin, patient, {**files, "l.csv": b"file,onset,offset\nless.edf,10,20"})
    less, before = patient.recordings.get(name="less.edf"), patient.recordings.get(name="0.edf")
    sets = before.window_sets.count()

    chosen = ("--method", "detect", "--set", "channels=C3,C4,O1", "--recording", less.alias)
    run("--patient", "p1", out, "--form", "features", *chosen)
    table = pd.read_csv(out)
    assert set(table.recording) == {less.alias} and before.window_sets.count() == sets
    assert table[table["class"] == "seizure"].start_s.tolist() == list(range(9, 20))
    assert table.filter(like="O1").isna().all(axis=None) and table.filter(like="O1").size
    assert table.filter(like="C3").notna().all(axis=None)
    assert "p1 lacks channels in 1 recording: O1" in capsys.readouterr().err


def test_scores_are_those_that_the_application_shows(monitored, out):
    model, general = first_day.scoring_models(monitored)
    run("--patient", "sim", out, "--form", "scores")
    table = pd.read_csv(out)
    assert list(table) == list(window_exports.SCORE_COLUMNS)
    assert set(table.model) == {str(model)} and table.simulated.all()
    for trace in model.traces.all():
        own = table[table.recording == trace.recording.alias]
        np.testing.assert_allclose(own[["end_s", "score"]].T, traces.read(trace.path), atol=1e-6)
    assert table.positive.equals(table.score >= model.description["threshold"])
    assert table[~table.reviewed]["class"].isna().all() and not table.reviewed.all()

    run("--patient", "sim", out, "--form", "scores", "--model", general.pk, "--overwrite")
    assert set(pd.read_csv(out).method) == {general.method}


def test_without_an_active_model_the_general_detector_is_exported(admin, patient, out, capsys):
    cohort = Cohort.objects.create(name="Two")
    cohort.patients.add(patient, other := Patient.objects.create(code="p2"))
    for each in (patient, other):
        imported(admin, each, {"x.edf": edf(seed=each.pk)})
    other.recordings.update(is_clip=True)
    run("--cohort", "two", out, "--form", "scores")
    table, trace = pd.read_csv(out), first_day.general_detector(patient).traces.get()
    assert (set(table.model), set(table.patient)) == ({"General detector"}, {"p1"})
    np.testing.assert_allclose(table[["end_s", "score"]].T, traces.read(trace.path), atol=1e-6)
    assert "p2 has no active model" in capsys.readouterr().err
    with pytest.raises(InputError, match="not one of those of p2"):
        run("--patient", "p2", out, "--form", "scores", "--model", patient.trained_models.get().pk)


def test_scores_go_in_again_as_an_external_model_and_come_out_the_same(admin, patient, out, capsys):
    cohort = Cohort.objects.create(name="Two")
    cohort.patients.add(patient, other := Patient.objects.create(code="p2"))
    for each in (patient, other):
        imported(
            admin, each, {"x.edf": edf(seed=each.pk), "l.csv": b"file,onset,offset\nx.edf,5,9"}
        )
    run("--cohort", "two", out, "--form", "scores")
    ours = pd.read_csv(out).query("patient == 'p1'")
    threshold = ours.score.median()
    words = ["add", str(out), "--patient", "p1", "--name", "=CNN", "--threshold", str(threshold)]
    external.run(parse(["external", *words]))

    run("--cohort", "two", out, "--form", "scores", "--external", "=cnn", "--overwrite")
    theirs = pd.read_csv(out)
    same = ["patient", "recording", "start_s", "end_s", "class", "reviewed", "score"]
    pd.testing.assert_frame_equal(theirs[same], ours[same])
    assert theirs.positive.sum() == pytest.approx(len(theirs) / 2, abs=1)
    assert (set(theirs.model), set(theirs.method)) == ({"'=CNN"}, {"External, not validated by us"})
    assert "p2 has no external model" in capsys.readouterr().err

    data_folder.locate(patient.external_models.get().scores.get().path).write_bytes(b"")
    with pytest.raises(InputError, match="are damaged"):
        run("--patient", "p1", out, "--form", "scores", "--external", "=CNN", "--overwrite")


def test_nothing_is_half_written(admin, patient, out, monkeypatch):
    with pytest.raises(InputError, match="no recordings"):
        run("--patient", "p1", out, *FEATURES)
    imported(admin, patient, {"x.edf": edf()})
    for words, message in (
        ((out, "--form", "features"), "--method"),
        ((out, "--method", "detect"), "--method goes with --form features"),
        ((out, *FEATURES, "--model", 0), "--model goes with --form scores"),
        ((out, *FEATURES, "--set", "nothing=1"), "no setting"),
        ((out, *FEATURES, "--set", "channels=O2"), "No recording has the channel"),
        ((out, *FEATURES, "--set", "window_s=60"), "nothing was written"),
        ((out.with_suffix(".tsv"), *FEATURES), "ends in .csv"),
        ((out.parent / "no/t.csv", *FEATURES), "does not exist"),
    ):
        with pytest.raises(InputError, match=message):
            run("--patient", "p1", *words)
    assert not list(out.parent.iterdir())

    out.write_text("earlier")
    with pytest.raises(InputError, match="add --overwrite"):
        run("--patient", "p1", out, *FEATURES)
    monkeypatch.setattr(window_exports, "_piece", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run("--patient", "p1", out, *FEATURES, "--overwrite")
    assert list(out.parent.iterdir()) == [out] and out.read_text() == "earlier"


def test_the_application_stores_nothing_of_a_given_classifier(monitored):
    method = get_method("detect").with_classifier(GaussianNB())
    data = patient_data.load(monitored, patient_data.spec_for(monitored, method))
    tables = (Job.objects, monitored.trained_models, monitored.evaluations, monitored.campaigns)
    before = [table.count() for table in tables]
    for store in (
        lambda: actions.queue_training(monitored, method),
        lambda: actions.queue_study(monitored, "label-complexity", method),
        lambda: campaigns.start(monitored, method),
        lambda: trained_models.train(monitored, method, data),
        lambda: evaluating.evaluate(method, data),
    ):
        with pytest.raises(NotStorableError, match="GaussianNB can be measured, but not stored"):
            store()
    assert [table.count() for table in tables] == before
