"""An installation with some of everything, and a way to tell whether another is the same."""

import hashlib
import json

from tests.product.browsing import simulated, staff

FILL = (
    staff(admin="admin", expert="expert")
    + simulated("sim", {"hours": 1.5, "seizures": 4, "channels": 4, "seed": 3}, file_hours=0.5)
    + """
from labeling.labels import give_label
from seizureweb.jobs.running import run_waiting
from seizureweb.modeling.actions import queue_training
from seizureweb.recordings.importing import uploads
from seizureweb.review.alarms.verdicts import judge
admin = User.objects.get(username="admin")
queue_training(patient, get_method("detect"), activate_for=admin)
run_waiting()
give_label(Window.objects.first(), User.objects.get(username="expert"), "artifact", note="µ\\n'")
judge(Alarm.objects.standing().first(), admin, "confirmed")
from seizureweb.recordings.periods import Period
from seizureweb.reports import signing, wording
from seizureweb.review.patient.report import Report
seen = wording.fingerprint(wording.facts_of(Report(Period(patient))))
signing.sign(patient.report_drafts.create(impression="Focal."), admin, seen)
uploads.receive(uploads.begin(patient, admin, [("half.edf", 8)]).files.get(), 0, b"half")
from seizureweb.recordings.cohort_import.uploads import begin
uploads.receive(begin("Study", admin, [("s/01/half.edf", 8)]).files.get(), 0, b"half")
"""
)
# A command takes seconds to start, so most tests call these in a shell that they need anyway.
_IMPORTS = """
from pathlib import Path
from seizureweb.backup.restoring import restore
from seizureweb.backup.saving import back_up
"""
_ROWS = """
import json
from django.apps import apps
models = apps.get_models(include_auto_created=True)
rows = {m._meta.label: list(m._base_manager.order_by("pk").values()) for m in models}
# `backup` and `restore` add their own.
rows["audit.Entry"] = [row for row in rows["audit.Entry"] if row["via"] != "command"]
print(json.dumps(rows, default=str))
"""


def shell(installation, script):
    return installation.run("shell", "-c", _IMPORTS + script).splitlines()[-1]


def contents(installation, after=""):
    """Every row, and every file's checksum, once the script `after` has run."""
    rows, folder = json.loads(shell(installation, after + _ROWS)), installation.data_dir
    files = [folder / "secret-key", *(folder / "patients").rglob("*")]
    return rows | {
        str(path.relative_to(folder)): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in files
        if path.is_file()
    }
