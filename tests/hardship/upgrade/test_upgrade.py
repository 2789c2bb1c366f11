"""A data folder that an earlier commit has filled means the same to today's code."""

import json
import shutil
import sqlite3
import sys
from contextlib import closing
from itertools import islice

import pytest

from tests.hardship.admin_api import Api
from tests.hardship.upgrade import public
from tests.hardship.upgrade.comparing import differences
from tests.hardship.upgrade.releases import check_out, commits_to_upgrade_from
from tests.product.installation import Installation

ROUNDING = 0.0011  # the API gives scores to three places
ONE_WORKER = {"SEIZUREWEB_WORKERS": "1"}  # so that kernels are loaded once
# No command runs the first release's two any more.
SCORE_UNPERSONALIZED = """
from seizureweb.modeling.scoring.offline import raise_candidates
for model in TrainedModel.objects.filter(personalized=False):
    raise_candidates(model)
"""


def first_differences(old, new, tolerance=0.0):
    return list(islice(differences(old, new, tolerance), 10))


def withdraw_windows_in_seizures(contents):
    """The one change that is meant: the first release left them in the queue."""
    marks = contents["annotations"]
    seizures = [mark for mark in marks if mark["kind"] == "seizure" and not mark["superseded_at"]]
    campaigns = {campaign["id"]: campaign for campaign in contents["campaigns"]}
    for window in contents["windows"]:
        if window["state"] == "open" and any(
            seizure["recording"] == window["recording"]
            and seizure["onset_s"] < window["offset_s"]
            and window["onset_s"] < seizure["offset_s"]
            for seizure in seizures
        ):
            window["state"] = "withdrawn"
            campaigns[window["campaign"]]["open_windows"] -= 1


def rescored(api, model):
    api.post(f"models/{model['id']}/activate/", confirm=True)
    api.await_jobs()
    return public.scores_of(api, model["patient"], model["id"])


@pytest.mark.parametrize("commit", commits_to_upgrade_from())
def test_an_upgrade_changes_nothing(commit, tmp_path):
    code = check_out(commit, tmp_path / "code")
    old = Installation(tmp_path, (sys.executable, str(code / "manage.py")), ONE_WORKER)
    simulated = public.ingest(old)
    with old.serving() as server:
        api = Api.signed_in(server)
        scores = public.fill(api, simulated)
        before, methods = public.contents(api), {method["name"] for method in api.get("methods/")}
    models = [model for model in before["models"] if scores.get(model["id"])]
    first_day = {model["method"] for model in models} - methods
    assert {model["method"] for model in models} >= methods
    assert first_day in ({"general"}, {"unusual-rhythm", "other-patients"})
    assert all(trace["level"] for m in models for trace in scores[m["id"]]["traces"])
    assert any(model["donors"] for model in models) == ("other-patients" in first_day)

    withdraw_windows_in_seizures(before)
    old.run("backup", backup := tmp_path / "old.zip")
    restored = Installation(tmp_path / "restored", variables=ONE_WORKER)
    restored.folder.mkdir()
    restored.run("restore", backup)
    with restored.serving() as server:
        assert not first_differences(before, public.contents(Api(server, api.token)))

    new = Installation(tmp_path, variables=ONE_WORKER)
    with new.serving() as server:
        api = Api(server, api.token)
        assert not first_differences(before, public.contents(api))
        assert json.loads(new.run("verify", "--json"))["orphans"] == []

        assert api.post("storage/drop-features/")["freed_bytes"]
        for folder in new.data_dir.glob("patients/*/scores"):
            shutil.rmtree(folder)
        new.run("shell", "-c", SCORE_UNPERSONALIZED)
        for model in sorted(models, key=lambda model: model["personalized"]):
            if model["personalized"]:
                now = rescored(api, model)
            else:
                now = public.scores_of(api, model["patient"], model["id"])
            assert not first_differences(scores[model["id"]], now, ROUNDING), model["method"]

        new.run("score", "--patient", "new")
        [patient] = api.rows("patients", code="new")
        [in_use] = api.get(f"patients/{patient['id']}/overview/")["models"]
        assert api.get(f"models/{in_use['id']}/")["method"] == "general" and in_use["traces"]
        waiting = api.rows("alarms", patient=patient["id"], state="unreviewed")
        assert all(alarm["model"] == in_use["id"] for alarm in waiting)

        # The comparison can fail: a model that is read a little differently shows.
        model = next(model for model in models if model["method"] == "detect")
        with (
            closing(sqlite3.connect(new.data_dir / "seizureweb.sqlite3", 30)) as database,
            database,
        ):
            database.execute(
                "UPDATE modeling_trainedmodel SET description = json_set(description, "
                "'$.calibration[1]', json_extract(description, '$.calibration[1]') + 0.1)"
            )
        assert first_differences(scores[model["id"]], rescored(api, model), ROUNDING)
        assert first_differences(before["models"][-1:], api.rows("models")[-1:])
