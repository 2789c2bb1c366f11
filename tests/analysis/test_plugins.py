"""Methods of other packages: the forms that they take, and the mistakes that skip them."""

import json
import os
import subprocess
import sys

import pytest

from tests.needs import ROOT

HEAD = """
from dataclasses import dataclass
import numpy as np
from analysis.alarms import SustainedRule
from analysis.classifiers.stored import StoredClassifier
from analysis.features.family import Family
from analysis.linear_detector import LinearDetector
from analysis.methods import METHODS, Method
from analysis.settings import number
from analysis.studies import Study
from analysis.targets import PredictionTarget
PEAK = Family(lambda _: ("peak",), lambda x, _: x.max(axis=-1, keepdims=True))
"""
KIND = """
@dataclass(frozen=True)
class Limit(StoredClassifier):
    kind = {!r}
    limit_uv: float
    def log_odds(self, features):
        return features[:, 0] - self.limit_uv
"""


def method(name, *lines, after="METHOD = Mine"):
    body = "".join(f"    {line}\n" for line in lines)
    return f"""{HEAD}
@dataclass(frozen=True)
class Mine(LinearDetector):
    name, title = {name!r}, "Mine"
    def estimator(self):
        from sklearn.linear_model import LogisticRegression
        return LogisticRegression()
{body}
{after}
"""


def install(folder, package, files, target=None):
    """As pip leaves it. `files` is a module's source, or several by their paths."""
    files = {f"{package}.py": files} if isinstance(files, str) else files
    about = f"{package}-1.0.dist-info"
    files[f"{about}/METADATA"] = f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n"
    entry = f"[seizureweb.methods]\n{package} = {target or package}\n"
    files.setdefault(f"{about}/entry_points.txt", entry)
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)


def printed(folder, script):
    variables = os.environ | {"PYTHONPATH": f"{ROOT}{os.pathsep}{folder}"}
    return json.loads(subprocess.check_output([sys.executable, "-c", script], env=variables))


def also(line):
    return f"METHOD = Mine\n{line}"


MISTAKES = {
    "import_fails": ("import not_there", "ModuleNotFoundError: No module named 'not_there'"),
    "bad_syntax": ("def (", "SyntaxError"),
    "exits": ("raise SystemExit('no licence')", "SystemExit: no licence"),
    "empty": ("", "has no METHOD"),
    "no_method": ("METHOD = dict", "dict is no subclass"),
    "instance": (method("a", after="METHOD = Mine()"), "An instance of Mine is no subclass"),
    "abstract": (f"{HEAD}METHOD = LinearDetector", "does not define estimator"),
    "spaced": (method("My method"), "small letters"),
    "long_name": (method("a" * 41), "up to 40"),
    "untitled": (method("b", "title = ''"), "needs a title"),
    "ours": (method("detect"), 'SeizureWeb has the method "detect" already'),
    "reserved": (method("general"), 'keeps the name "general"'),
    "rival": (method("single"), 'a_module 1.0 has the method "single" already'),
    "unlabeled": (method("c", "depth: int = 3"), "The setting depth has no label"),
    "undecorated": (
        method("d", "depth: int = number(3, 'Depth', 1, 9)").replace("@dataclass(frozen=True)", ""),
        "depth is no setting yet",
    ),
    "bad_default": (method("e", "c: int = number(0, 'C', 1, 9)"), "c must be a whole number"),
    "form_field": (method("f", "protocol: int = number(1, 'P', 1, 9)"), 'the setting "protocol"'),
    "our_family": (
        method("g", after=also("FAMILIES = {'log-band-power/1': PEAK}")),
        'SeizureWeb has the features "log-band-power/1" already',
    ),
    "no_version": (method("h", after=also("FAMILIES = {'peak': PEAK}")), "with a version"),
    "no_family": (
        method("i", "family = 'lost/1'", after=also("FAMILIES = {'left/1': PEAK}")),
        "Put them in FAMILIES",
    ),
    "our_kind": (method("j", after=also(KIND.format("rbf/1"))), "have the kind rbf/1"),
    "our_study": (
        method("k", after=also("STUDIES = [Study('label-noise', 'Mine', 'k', list)]")),
        'SeizureWeb has the study "label-noise" already',
    ),
    "own_rule": (
        method("l", "def alarm_rule(self): return type('Rule', (SustainedRule,), {})(1, 1, 1)"),
        "Its alarm rule must be one of SustainedRule",
    ),
    "warns": (
        method("m", "def target(self): return PredictionTarget(1, 1, 1, 1, 1)"),
        "in a subclass of Predictor",
    ),
}
SURVEY = """
import json, sys
from analysis import registry
from analysis.classifiers.stored import restore
from analysis.features.extraction import FAMILIES
from analysis.methods import METHODS, get_method
from analysis.studies import STUDIES, get_study

get_method("detect").features(("Cz",), 256).key, get_study("label-noise")
found = {"origin": registry.origin_of("detect"), "early": "analysis.plugins" in sys.modules}
found["limit"] = restore("limit/1", {"limit_uv": 20}).limit_uv
for name, catalog in (("methods", METHODS), ("families", FAMILIES), ("studies", STUDIES)):
    found[name] = {key: catalog.origin_of(key) for key in catalog if key not in catalog.own}
try:
    get_method("import_fails")
except ValueError as error:
    found["asked"] = str(error)
found |= {"skipped": registry.skipped_plugins(), "detect": METHODS["detect"].__module__}
print(json.dumps(found))
"""


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    install(folder, "a_module", method("single", after=also("print('a banner')")))
    brought = "FAMILIES = {'shared/1': PEAK}\nclass Other(Mine): name = 'other'"
    entries = "[seizureweb.methods]\none = a_class:Mine\ntwo = a_class:Other\n"
    classes = {"a_class.py": method("class", "family = 'shared/1'", after=brought)}
    install(folder, "a_class", classes | {"a_class-1.0.dist-info/entry_points.txt": entries})
    parts = {
        "__init__": method("package", "family = 'peak/1'"),
        "features": f"{HEAD}FAMILIES = {{'peak/1': PEAK}}",
        "stored": HEAD + KIND.format("limit/1"),
        "studies": f"{HEAD}STUDIES = (Study('loudest', 'The loudest', 'package', list),)",
    }
    install(folder, "a_package", {f"a_package/{name}.py": text for name, text in parts.items()})
    install(folder, "damaged", {"damaged-1.0.dist-info/entry_points.txt": "[scripts]\nnonsense"})
    for package, (source, _) in MISTAKES.items():
        install(folder, package, source)
    return printed(folder, SURVEY)


def test_an_entry_point_names_a_module_a_class_or_a_package(survey):
    assert survey["methods"] == {
        "class": "a_class 1.0",
        "other": "a_class 1.0",
        "single": "a_module 1.0",
        "package": "a_package 1.0",
    }
    assert survey["families"] == {"shared/1": "a_class 1.0", "peak/1": "a_package 1.0"}
    assert (survey["studies"], survey["limit"]) == ({"loudest": "a_package 1.0"}, 20)


def test_our_own_names_load_no_other_package_and_are_never_replaced(survey):
    assert (survey["origin"], survey["early"]) == ("", False)
    assert survey["detect"] == "analysis.methods.detect.method"


@pytest.mark.parametrize("package", MISTAKES)
def test_a_mistake_skips_the_method_and_says_why(survey, package):
    (sentence,) = (each for each in survey["skipped"] if f" of {package} 1.0 is skipped." in each)
    assert MISTAKES[package][1] in sentence


def test_asking_for_a_skipped_method_says_so(survey):
    assert '"import_fails" of import_fails 1.0 could not be loaded' in survey["asked"]
    assert len(survey["skipped"]) == len(MISTAKES)


@pytest.mark.parametrize("first", ["import eager", "from analysis.methods import METHODS"])
def test_a_package_that_lists_methods_as_it_is_imported_is_found_in_any_order(tmp_path, first):
    source = method("eager").replace("PEAK =", "BEFORE = list(METHODS)\nPEAK =")
    install(tmp_path, "eager", source)
    script = f"""{first}
import json
from analysis.methods import METHODS
names = list(METHODS)
import eager
print(json.dumps([names[-1], METHODS["eager"] is eager.Mine, "eager" in eager.BEFORE]))
"""
    assert printed(tmp_path, script) == ["eager", True, False]


def test_a_classifier_that_is_imported_first_cannot_take_a_kind_of_ours(tmp_path):
    script = """
import json
from analysis.classifiers import stored
try:
    class Mine(stored.StoredClassifier):
        kind = "rbf/1"
except TypeError:
    print(json.dumps(stored._KINDS["rbf/1"].__module__))
"""
    assert printed(tmp_path, script) == "analysis.classifiers.svm.stored"
