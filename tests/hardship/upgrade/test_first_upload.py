"""The first upload into a release's data folder, whose scores do not say what they rest on."""

import json
import sys

from tests.hardship.upgrade import public
from tests.hardship.upgrade.releases import check_out, released_commits
from tests.product.installation import Installation

ALARMS_AFTER_JOBS = """
import json
from seizureweb.jobs.running import run_waiting
run_waiting()
rows = Alarm.objects.filter(model__active=True).order_by("pk")
print(json.dumps(list(rows.values_list("pk", "recording__name", "onset_s", "offset_s", "state"))))
"""


def alarms(installation):
    return json.loads(installation.run("shell", "-c", ALARMS_AFTER_JOBS).splitlines()[-1])


def test_it_keeps_the_old_alarms_and_adds_those_of_scoring_afresh(tmp_path):
    code = check_out(released_commits()[-1], tmp_path / "code")
    old = Installation(tmp_path, (sys.executable, str(code / "manage.py")))
    public.write_files(files := tmp_path / "files")
    later = (files / "ictal-3.edf").rename(tmp_path / "ictal-3.edf")
    old.run("ingest", files, "--patient", "p")
    old.run("train", "--patient", "p", "--method", "detect", "--activate")
    before, new = alarms(old), Installation(tmp_path)

    new.run("ingest", later, "--patient", "p")
    after = alarms(new)
    assert before and after[: len(before)] == before
    assert {name for _, name, *_ in after[len(before) :]} == {later.name}
    new.run("score", "--patient", "p")
    assert alarms(new) == after
