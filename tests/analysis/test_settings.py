import json
from dataclasses import asdict, dataclass

import pytest

from analysis.errors import InputError
from analysis.methods.detect import Detect
from analysis.settings import choice, mains, number, switch
from tests.analysis.builders import channels


@dataclass(frozen=True)
class Configurable(Detect):
    k: int = number(7, "Neighbours", 1, 99)
    kernel: str = choice("rbf", "Kernel", "rbf", "linear")
    search: bool = switch(False, "Search")
    mains_hz: int = mains()


def test_equal_settings_are_equal_as_json():
    spelled = Configurable(k=7.0, svm_c=3, mains_hz="60")
    assert json.dumps(asdict(spelled)) == json.dumps(asdict(Configurable()))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"k": 2.5}, "k must be a whole number from 1 to 99"),
        ({"k": 100}, "k must be a whole number"),
        ({"k": True}, "k must be a whole number"),
        ({"svm_c": float("inf")}, "svm_c must be a number"),
        ({"kernel": "cubic"}, "one of rbf, linear"),
        ({"mains_hz": 55}, "one of 50, 60"),
        ({"search": 1}, "true or false"),
        ({"channels": ["Cz"]}, "channels must be text"),
        ({"operating_point": 0.4, "budget_fp_h": 1}, "not both"),
    ],
)
def test_a_wrong_setting_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        Configurable(**settings)


def test_named_channels_are_used_once_and_must_exist():
    recorded = [channels("Fz", "Cz", "Pz")]
    assert Detect(channels="pz, Fz-Cz, Pz,").features_for(recorded).channels == ("Pz", "Fz-Cz")
    with pytest.raises(InputError, match="No recording has the channel O1"):
        Detect(channels="O1").features_for(recorded)
