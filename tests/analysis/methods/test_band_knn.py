"""band-knn and its studies, from the signal on."""

import json
from dataclasses import asdict
from datetime import timedelta

import numpy as np
import pytest

from analysis.errors import InputError, MissingDataError
from analysis.evaluation.clusters import similar_patients
from analysis.evaluation.cross_validation import cross_validate
from analysis.methods.band_knn import BandKnn
from analysis.patient import Annotated, Patient
from analysis.studies import StudyInput, get_study
from analysis.timeline import Marks
from analysis.training import train
from tests.analysis.builders import NOON, recording, sine
from tests.needs import DATA


def patient(code, focus="C3", seizures=2, labels=("C3", "C4"), seed=0):
    """Recordings of 50 s, hours apart, with a 10 Hz seizure in the `focus`."""
    rng, recordings = np.random.default_rng(seed), []
    for number in range(max(1, seizures)):
        signals = {label: 10 * rng.standard_normal(50 * 64) for label in labels}
        signals[focus][20 * 64 : 32 * 64] += sine(10, 12, 80, 64.0)
        marks = Marks([(20.0, 32.0)] if seizures else [], [(0.0, 50.0)])
        start = NOON + timedelta(hours=2 * number)
        recordings.append(Annotated(str(number), recording(signals, 64.0), marks, start))
    return Patient(code, recordings)


def prepared(method, subject):
    spec = subject.spec_for(method)
    return method, spec, subject.timeline(spec)


def run(study, subject, *others):
    charts = get_study(study).run(StudyInput(BandKnn(), subject, others))
    json.dumps([asdict(chart) for chart in charts], allow_nan=False)
    return charts


def test_a_model_names_its_channel_features_search_and_lost_bands():
    model = train(*prepared(BandKnn(most_channels=1, search=True), patient("a", focus="C4")))
    learned = json.loads(json.dumps(model.learned, allow_nan=False))
    assert learned["channels"] == ["C4"]
    assert learned["features"][0].startswith("C4 8-13 Hz")
    assert [chart["kind"] for chart in learned["charts"]] == ["head", "table", "line"]
    assert any("40-70 Hz band is dropped" in note for note in learned["notes"])


def test_one_channel_is_enough():
    held_out = cross_validate(*prepared(BandKnn(), patient("a", labels=("C3",))))
    assert held_out.windows.auc > 0.95


def test_a_rate_below_every_band_is_refused():
    with pytest.raises(InputError, match="at least 18 Hz"):
        BandKnn().features(("Cz",), 16.0)


@pytest.mark.parametrize(("flags", "alarms"), [("0110110", 0), ("0011100", 1)])
def test_an_alarm_needs_three_positive_windows_in_a_row(flags, alarms):
    positive, start_s = np.array([flag == "1" for flag in flags]), np.arange(7.0)
    assert (
        len(BandKnn().alarm_rule().alarms(start_s, start_s + 2, positive * 1.0, positive)) == alarms
    )


def test_the_curves_pass_through_the_held_out_figures_of_the_defaults():
    subject = patient("a")
    charts = {chart.y_label: chart for chart in run("ratio-and-k", subject)}
    windows = cross_validate(*prepared(BandKnn(), subject)).windows
    expected = {
        "MCC": windows.mcc,
        "Sensitivity": windows.sensitivity,
        "Precision": windows.ppv,
        "Specificity": windows.specificity,
        "False-positive windows": windows.false_positives,
    }
    for measure, value in expected.items():
        curves = {s.name: dict(zip(s.x, s.y, strict=True)) for s in charts[measure].series}
        assert [len(curve) for curve in curves.values()] == [11] * 9
        assert curves["Ratio 20"][7] == pytest.approx(value)
    # Of 27 neighbours, the dozen seizure windows of one recording are never most.
    assert charts["Sensitivity"].series[-1].y[-1] == 0


def test_portability_clusters_patients_with_the_same_focus_and_lists_those_left_out():
    matrix, clusters, left_out = run(
        "portability",
        patient("left"),
        patient("right", focus="C4", seed=1),
        patient("left once", seizures=1, seed=2),
        patient("well", seizures=0),
        patient("narrow", labels=("C3",)),
    )
    assert matrix.rows == matrix.columns == ["left", "left once", "right"]
    assert matrix.cells[0][0] == cross_validate(*prepared(BandKnn(), patient("left"))).windows.auc
    assert matrix.cells[1][1] is None
    assert matrix.cells[0][1] > 0.95 > 0.8 > matrix.cells[0][2]
    assert [row[:2] for row in clusters.cells] == [
        ["Cluster 1", "left, left once"],
        ["Like no other", "right"],
    ]
    assert left_out.cells == [
        ["well", "No seizure is marked."],
        ["narrow", "The recording lacks C4."],
    ]


def test_portability_says_why_no_second_patient_is_left():
    with pytest.raises(MissingDataError, match=r"two patients.*well: No seizure"):
        run("portability", patient("a"), patient("well", seizures=0))


def test_patients_are_similar_only_if_models_carry_both_ways():
    aucs = np.array([[np.nan, 0.99, 0.85], [0.5, 1, 0.5], [0.85, 0.5, 1]])
    assert similar_patients(aucs) == [[0, 2], [1]]


@pytest.mark.realdata
def test_a_real_patients_seizures_are_told_from_the_eeg_around_them():
    subject = Patient.from_folder(DATA / "chbmit" / "chb06")
    assert cross_validate(*prepared(BandKnn(), subject)).windows.auc > 0.95
