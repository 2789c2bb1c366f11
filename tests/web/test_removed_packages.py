"""Imports, labels and the other models go on when a method's package has been removed."""

from dataclasses import dataclass, replace
from datetime import timedelta

import pytest
from sklearn.linear_model import LogisticRegression

from analysis import registry
from analysis.classifiers.linear import LinearClassifier
from analysis.features import band_power
from analysis.linear_detector import LinearDetector
from analysis.methods import get_method
from analysis.methods.predict import Predict
from analysis.simulation import SimulatedPatient
from seizureweb.jobs.models import Job
from seizureweb.jobs.running import run_waiting
from seizureweb.modeling import actions
from seizureweb.recordings.importing.simulated import add_simulation
from seizureweb.recordings.models import Patient
from tests.web.helpers import START, edf, get, imported, rows
from tests.web.labeling_helpers import answer, labeled, leased
from tests.web.small_patients import ELECTRODES, small_patient
from tests.web.test_predictor_campaigns import TIMES


@dataclass(frozen=True)
class Plain(LinearDetector):
    """It has only our features, and our stored classifier."""

    name, title = "plain", "Plain"

    def estimator(self):
        return LogisticRegression()


class Warns(Predict):
    name = "warns"

    def features(self, channels, rate_hz):
        return replace(super().features(channels, rate_hz), family="theirs/1", mains_hz=0.0)

    def classifier(self, layout, seed):
        return LinearClassifier(LogisticRegression(), seed)

    learned = LinearDetector.learned


@pytest.fixture
def installed(monkeypatch):
    """Clearing the list removes the package."""
    families = {"theirs/1": band_power.FAMILIES["log-band-power/1"]}
    found = [registry.Plugin("both", "theirs", "1.0", {"plain": Plain, "warns": Warns}, families)]
    monkeypatch.setattr(registry.plugins, "_found", found)
    monkeypatch.setattr(registry.plugins, "_complete", True)
    return found


def test_a_model_with_only_our_parts_outlives_its_package(installed, admin):
    patient = small_patient(admin, "p")
    actions.queue_training(patient, Plain(), admin.user)
    run_waiting()
    model = patient.trained_models.get(active=True)
    patient.campaigns.get().windows.delete()  # so that new EEG makes a round due
    installed.clear()

    imported(
        admin,
        patient,
        {"later.edf": edf(60, ELECTRODES, start=START + timedelta(days=9))},
        train=True,
    )
    assert model.traces.filter(refusal="").count() == patient.recordings.count() == 4
    assert patient.trained_models.filter(method="detect", active=False).exists()
    page = admin.get(model.get_absolute_url()).text
    assert "That package is not installed. The model still scores." in page
    assert "Look further" not in page and "Train with this point" not in page
    assert 'no method "plain"' in Job.objects.get(state="failed", kind="labeling-round").outcome
    assert get(admin, "results/", method="plain")["patients"][0]["active"]
    assert admin.get("/api/v1/results/?method=never").status_code == 400
    assert [method.name for method in actions.methods_to_compare(patient, False)] == ["detect"]


@pytest.mark.exhaustive
def test_a_predictor_that_cannot_score_stops_neither_the_detector_nor_labels(
    installed, admin, expert, team
):
    patient = Patient.objects.create(code="sim", simulated=True)
    patient.teams.add(team)
    stay = SimulatedPatient(5, 3, channels=2, seed=1)
    add_simulation(patient, stay, file_hours=1.25, unannotated_files=1)
    for method in (Plain(), get_method("warns", TIMES)):
        actions.queue_training(patient, method, admin.user, confirmed=True)
    run_waiting()
    campaign = patient.campaigns.get(method="warns")
    installed.clear()

    actions.queue_scoring(patient)
    run_waiting()
    said = Job.objects.get(kind="score", state="failed").outcome
    assert "cannot score. It needs the features" in said and " raises " in said
    assert Job.objects.filter(kind="candidates").first().state == "done"
    assert {m["method"] for m in rows(admin, "models/") if m["cannot_score"]} == {"warns"}
    window = leased(expert, campaign)[0]
    assert get(expert, f"windows/{window['id']}/following/")["preictal_if_seizure_s"] == [300, 900]
    answer(expert, window, "interictal")
    assert [kind for kind, *_ in labeled()] == ["interictal"]
