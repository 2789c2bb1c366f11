"""A method is one folder and one line in the registry."""

import subprocess
import sys

from tests.needs import ROOT

PACKAGE = {
    "__init__.py": """
from dataclasses import dataclass
from analysis.features import FeatureSpec
from analysis.methods.detect import Detect

@dataclass(frozen=True)
class Loudness(Detect):
    name = "loudness"
    def features(self, channels, rate_hz):
        return FeatureSpec("peak/1", 2, 1, channels, rate_hz)

METHOD = Loudness
""",
    "features.py": """
from analysis.features.family import Family
FAMILIES = {"peak/1": Family(lambda _: ("peak",), lambda x, _: x.max(axis=-1, keepdims=True))}
""",
    "stored.py": """
from dataclasses import dataclass
from analysis.classifiers.stored import StoredClassifier

@dataclass(frozen=True)
class StoredLimit(StoredClassifier):
    kind = "limit/1"
    limit_uv: float
    def log_odds(self, features):
        return features[:, 0] - self.limit_uv
""",
    "studies.py": """
from analysis.evaluation.study import Study
STUDIES = (Study("loudest", "The loudest window", "loudness", lambda given: []),)
""",
}
USE_IT = f"""
import sys
sys.path.append({str(ROOT)!r})
from analysis import registry
registry.METHOD_PACKAGES += ("loudness",)

from analysis.classifiers.stored import restore
from analysis.features import extract_features
from analysis.methods import get_method
from analysis.studies import get_study
from tests.analysis.builders import recording, sine

spec = get_method("loudness").features(("Cz",), 256)
features = extract_features(recording({{"Cz": sine(8, 2, amplitude=30)}}), spec)
print(spec.names, restore("limit/1", {{"limit_uv": 20}}).log_odds(features))
print(get_study("loudest").method)
"""


def test_one_line_brings_a_methods_features_stored_form_and_studies(tmp_path):
    (tmp_path / "loudness").mkdir()
    for name, source in PACKAGE.items():
        (tmp_path / "loudness" / name).write_text(source)
    printed = subprocess.check_output([sys.executable, "-c", USE_IT], cwd=tmp_path, text=True)
    assert printed == "['Cz peak'] [10.]\nloudness\n"
