"""No file in the folder that a command starts from is taken for a package, in any process."""

import shutil
import sys
import sysconfig
from importlib.metadata import packages_distributions
from pathlib import Path

import psutil
import pytest

from analysis.simulation import SimulatedPatient
from tests.needs import ROOT
from tests.product.browsing import QUEUE_TRAINING
from tests.product.installation import Installation
from tests.product.test_live_restart import eventually

OURS = ("analysis", "labeling", "seizureweb")
NAMES = {*packages_distributions(), "argparse", "json", "pathlib", "random"}
AS_MODULE = (sys.executable, "-m", "seizureweb")
AS_SCRIPT = (str(Path(sysconfig.get_path("scripts"), "seizureweb")),)
AWAIT_CHILDREN = """
import time
for _ in range(600):
    if TrainedModel.objects.filter(personalized=True) and Stream.objects.filter(unscored=False):
        break
    time.sleep(0.2)
else:
    raise SystemExit("No model was trained, or no stream was scored.")
"""


def shadow(folder, names):
    """Gives a file that exists once any of these modules has been imported from the folder."""
    imported = folder / "imported.txt"
    for name in filter(str.isidentifier, set(names) - {"seizureweb"}):
        (folder / f"{name}.py").write_text(f"print(__name__, file=open({str(imported)!r}, 'a'))")
    return imported


def train_and_score_live(installation):
    (file,) = SimulatedPatient(1 / 60, 0, channels=4).write(installation.folder)
    installation.run("simulate", "--patient", "s", "--hours", 1.5, "--seizures", 2, "--channels", 4)
    installation.run("shell", "-c", QUEUE_TRAINING)
    with installation.serving() as server:
        installation.run("stream", file.path, "--patient", "b", "--speed", 60, "--to", server.url)
        installation.run("shell", "-c", AWAIT_CHILDREN)


@pytest.mark.parametrize("command", [AS_MODULE, AS_SCRIPT], ids=["module", "script"])
def test_a_server_and_its_children_ignore_the_current_folder(tmp_path, command):
    imported = shadow(tmp_path, {*NAMES, *OURS, "simplejson"})  # imported only if it is there
    train_and_score_live(Installation(tmp_path, command))
    assert not imported.exists(), imported.read_text()


def test_a_folder_with_the_name_of_a_package_is_ignored(tmp_path):
    for name in ("analysis", "django"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").touch()
    assert "detect" in Installation(tmp_path, AS_MODULE).run("methods")


@pytest.mark.parametrize(
    "command", [AS_MODULE, (sys.executable, "manage.py")], ids=["module", "manage"]
)
def test_a_checkout_runs_its_own_packages_and_the_installed_dependencies(tmp_path, command):
    shutil.copy(ROOT / "manage.py", tmp_path)
    for name in (*OURS, "static", "templates"):
        shutil.copytree(ROOT / name, tmp_path / name)
    for name in OURS:
        with (tmp_path / name / "__init__.py").open("a") as source:
            note = f"{tmp_path}/{name}-{{os.getpid()}}.loaded"
            source.write(f"import os\nopen(f{note!r}, 'w').close()\n")
    imported = shadow(tmp_path, NAMES - set(OURS))

    def loaded_by(process_id):
        return all((tmp_path / f"{name}-{process_id}.loaded").exists() for name in OURS)

    installation = Installation(tmp_path, command)
    with installation.working() as parent:
        (child,) = eventually(psutil.Process(parent.pid).children)
        # Celery forks its pool once it has imported all that it needs.
        eventually(child.children)
        assert loaded_by(parent.pid) and loaded_by(child.pid)
    assert not imported.exists(), imported.read_text()


def test_children_find_a_data_folder_that_is_given_relative_to_the_current_one(tmp_path):
    train_and_score_live(Installation(tmp_path, variables={"SEIZUREWEB_DATA_DIR": "data"}))
