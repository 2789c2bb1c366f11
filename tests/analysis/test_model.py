import io
import json

import numpy as np
import pytest

from analysis.errors import InputError, MissingDataError
from analysis.features import extract_features
from analysis.methods import METHODS, get_method
from analysis.model import Model
from analysis.timeline import Marks, Timeline, Track
from analysis.training import train
from tests.analysis.builders import SPEC, recording, seizure_timeline, track


@pytest.fixture(scope="module", params=METHODS)
def trained(request):
    method = get_method(request.param)
    spec = method.features(("Cz",), 256.0)
    marks = {"seizures": [(9000, 9060)], "reviewed": [(0, 9600)]}
    shifted = [(9000, 9060)] if method.purpose == "detection" else [(5100, 8700)]
    stay = track(9600, 0, spec.window_s, spec.step_s, shifted, **marks)
    timeline = Timeline([stay], spec.window_s)
    return train(method, spec, timeline), timeline


def test_a_model_scores_the_same_after_json_and_arrays(trained):
    model, timeline = trained
    file = io.BytesIO()
    np.savez(file, **model.classifier.arrays())
    file.seek(0)
    text = json.dumps(model.to_json(), allow_nan=False)
    restored = Model.from_json(json.loads(text), np.load(file, allow_pickle=False))

    before, after = model.score(timeline), restored.score(timeline)
    np.testing.assert_array_equal(after.scores, before.scores)
    assert after.alarms(restored.rule) == before.alarms(model.rule) != []
    assert restored.spec.key == model.spec.key
    assert get_method(restored.method, restored.settings) == get_method(model.method)


@pytest.mark.parametrize("change", [{"format": 99}, {"classifier": "forest/7"}])
def test_a_model_from_a_newer_release_is_refused(trained, change):
    model, _ = trained
    with pytest.raises(InputError, match="newer release"):
        Model.from_json({**model.to_json(), **change}, model.classifier.arrays())


@pytest.mark.parametrize("rate_hz", [256.0, 500.0])
def test_later_samples_do_not_change_earlier_scores(trained, rate_hz):
    model, _ = trained

    def ends_and_scores(signal):
        source = recording({"Cz": signal}, rate_hz)
        starts_s, features = (
            model.spec.starts_s(source.segments),
            extract_features(source, model.spec),
        )
        whole = Track("a", None, source.spans, Marks(), starts_s, features)
        return starts_s + model.spec.window_s, model.score(
            Timeline([whole], model.spec.window_s)
        ).scores

    signal = np.random.default_rng(0).normal(0, 3, round(120 * rate_hz))
    end_s, before = ends_and_scores(signal)
    signal[round(60 * rate_hz) :] *= 9
    _, after = ends_and_scores(signal)
    np.testing.assert_array_equal(after[end_s <= 60], before[end_s <= 60])
    assert np.any(after[end_s > 60] != before[end_s > 60])


def test_training_is_repeatable():
    first, second = (train(get_method("detect"), SPEC, seizure_timeline(), seed=3) for _ in "ab")
    np.testing.assert_equal(first.classifier.arrays(), second.classifier.arrays())


@pytest.mark.parametrize(
    ("name", "marks", "message"),
    [
        ("detect", {"reviewed": [(0, 300)]}, "No seizure is marked"),
        ("detect", {"seizures": [(10, 50)]}, "no seizure-free time"),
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
