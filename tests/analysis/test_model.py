import json
from dataclasses import asdict, replace

import numpy as np
import pytest

from analysis.errors import InputError, MissingDataError
from analysis.methods import METHODS, get_method
from analysis.model import Model
from analysis.targets import DetectionTarget, PredictionTarget
from analysis.timeline import Timeline
from analysis.training import train
from tests.analysis.builders import SPEC, seizure_timeline, track


@pytest.fixture(scope="module")
def model():
    return train(get_method("detect"), SPEC, seizure_timeline())


@pytest.mark.parametrize(
    "change", [{"format": 99}, {"classifier": "forest/7"}, {"target": {"purpose": "staging"}}]
)
def test_a_model_from_a_newer_release_is_refused(model, change):
    with pytest.raises(InputError, match="newer release"):
        Model.from_json({**model.to_json(), **change}, model.classifier.arrays())


def test_a_model_stored_before_artifacts_could_be_dropped_scores_them(model):
    stored = model.to_json()
    del stored["drops_artifacts"]
    timeline = Timeline([track(30, artifacts=[(5, 20)])], 2)
    assert len(Model.from_json(stored, model.classifier.arrays()).score(timeline).scores) == 29


def test_a_model_carries_its_target_whatever_its_settings_are_called(model):
    target = PredictionTarget(preictal_s=600, horizon_s=30, occurrence_s=900, postictal_s=0)
    stored = {**replace(model, target=target).to_json(), "method": "gone", "settings": {"sph": 1}}
    assert (
        Model.from_json(json.loads(json.dumps(stored)), model.classifier.arrays()).target == target
    )


@pytest.mark.parametrize("name", METHODS)
def test_a_model_of_the_first_release_has_its_target_in_its_settings(model, name):
    minutes = {"preictal": 11, "horizon": 2, "occurrence": 13, "postictal": 7, "margin": 17}
    predicts = get_method(name).purpose == "prediction"
    method = get_method(name, {f"{part}_min": n for part, n in minutes.items() if predicts})
    stored = {**model.to_json(), "method": name, "settings": asdict(method)}
    del stored["target"]
    expected = PredictionTarget(660, 120, 780, 420, 1020) if predicts else DetectionTarget()
    assert Model.from_json(stored, model.classifier.arrays()).target == expected == method.target()


def test_training_is_repeatable():
    first, second = (train(get_method("detect"), SPEC, seizure_timeline(), seed=3) for _ in "ab")
    np.testing.assert_equal(first.classifier.arrays(), second.classifier.arrays())


@pytest.mark.parametrize(
    ("name", "marks", "message"),
    [
        ("detect", {"reviewed": [(0, 300)]}, "No seizure is marked"),
        ("detect", {"seizures": [(10, 50)]}, "no seizure-free time.* marked as reviewed"),
        (
            "predict",
            {"seizures": [(10, 50)], "reviewed": [(0, 300)]},
            "no preictal time.* 40 to 5 minutes before a marked seizure and over 30 minutes after",
        ),
        (
            "predict",
            {"preictal": [(0, 300)]},
            "no interictal time.* the 30 minutes before it or the 100 minutes after it",
        ),
        ("advisory-svm", {"seizures": [(10, 50)], "reviewed": [(0, 300)]}, "no preictal time"),
    ],
)
def test_training_says_what_is_missing(name, marks, message):
    with pytest.raises(MissingDataError, match=message):
        train(get_method(name), SPEC, Timeline([track(300, **marks)], 2))


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("magic", {}, "Choose from detect"),
        ("detect", {"depth": 3}, 'no setting "depth"'),
        ("detect", {"svm_c": 0}, "svm_c must be a number"),
        ("detect", {"svm_c": float("nan")}, "svm_c must be a number"),
        ("advisory-svm", {"share": "0.7"}, "share must be a number"),
    ],
)
def test_a_wrong_method_or_setting_is_named(name, settings, message):
    with pytest.raises(InputError, match=message):
        get_method(name, settings)
