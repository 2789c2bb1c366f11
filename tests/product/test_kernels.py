import json
import shutil
import subprocess
import sys

import pytest

from tests.needs import ROOT
from tests.product.installation import Installation
from tests.web.helpers import edf

USE_A_KERNEL = """
import numpy
from analysis.methods.channel_svm.statistics_kernel import walked_ranges as kernel
print(kernel(numpy.array([[1.0, 3.0]]))[0], sum(kernel.stats.cache_hits.values()))
"""
LOAD_THE_WEB_PROCESS = """
import sys
from django.urls import get_resolver
import seizureweb.commands.demo
from analysis.classifiers import stored
from analysis.features.extraction import FAMILIES, FeatureSpec
get_resolver().check()
stored.define_every_kind()
for family in FAMILIES:
    FeatureSpec(family, 2, 1, ("Cz",), 256).names
print("numba" in sys.modules)
"""


@pytest.fixture
def read_only(tmp_path, monkeypatch):
    """An installation that can write neither beside its code nor in a home folder."""
    code, compiled = tmp_path / "code", shutil.ignore_patterns("__pycache__")
    for name in ("analysis", "labeling", "seizureweb", "static", "templates"):
        shutil.copytree(ROOT / name, code / name, ignore=compiled)
    # A file in the folder's place stops even the superuser from writing there.
    for package in code.rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    monkeypatch.setenv("PYTHONPATH", str(code))
    monkeypatch.setenv("XDG_CACHE_HOME", str(code / "analysis/__pycache__"))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    return Installation(tmp_path, (sys.executable, "-m", "seizureweb"))


def test_scan_works_with_nowhere_to_keep_its_kernels(read_only, tmp_path):
    (tmp_path / "a.edf").write_bytes(edf())
    (scanned,) = json.loads(read_only.run("scan", "a.edf", "--json"))["files"]
    assert scanned["alarms"] == []
    assert not list(tmp_path.rglob("*.nbi"))


def test_kernels_are_cached_when_the_code_is_read_only(read_only):
    runs = [read_only.run("shell", "-v0", "-c", USE_A_KERNEL).split() for _ in range(2)]
    assert runs == [["1.0", "0"], ["1.0", "1"]]
    assert list((read_only.data_dir / "compiled").rglob("*.nbi"))


def test_the_kernels_are_right_on_a_processor_with_no_wide_vectors(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    monkeypatch.setenv("NUMBA_CPU_FEATURES", "")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    command = [sys.executable, "-m", "pytest", "-q", "tests/analysis/test_lanes.py"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_nothing_that_the_web_process_loads_starts_the_compiler(tmp_path):
    assert Installation(tmp_path).run("shell", "-v0", "-c", LOAD_THE_WEB_PROCESS) == "False\n"


def test_help_loads_none_of_the_slow_libraries():
    command = [sys.executable, "-X", "importtime", "-m", "seizureweb", "--help"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()
    assert "seizureweb.cli" in loaded
    assert not {"celery", "numba", "scipy", "sklearn"} & set(loaded)


def test_importing_eeg_loads_no_learning_library(tmp_path):
    (tmp_path / "a.edf").write_bytes(edf())
    installation = Installation(tmp_path, (sys.executable, "-X", "importtime", ROOT / "manage.py"))
    done = installation.attempt("ingest", "a.edf", "--patient", "p")
    assert "Imported 1 recording" in done.stdout and "scipy" in done.stderr.split()
    assert not {"numba", "sklearn"} & set(done.stderr.split())
