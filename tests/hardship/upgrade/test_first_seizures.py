"""The first release's loose marks become a record of seizures, and none of them is lost."""

import json
import sys

from tests.hardship.upgrade.releases import check_out, released_commits
from tests.product.installation import Installation

# With the first release's own functions.
FILL = """
from analysis.simulation import SimulatedPatient
from labeling.labels import give_label
from seizureweb.recordings.annotations import annotate
from seizureweb.recordings.simulated import add_simulation
from seizureweb.review.verdicts import judge
a, b = (User.objects.create(username=name, role="clinician") for name in "ab")
patient = Patient.objects.create(code="p", simulated=True)
add_simulation(patient, SimulatedPatient(hours=0.5, seizures=0, channels=4), 1, unannotated_files=1)
recording = patient.recordings.get()
model = patient.trained_models.create(purpose="detection", description={}, training_annotations=[])
def alarm(onset_s, **more):
    return recording.alarms.create(
        model=model, purpose="detection", onset_s=onset_s, offset_s=onset_s + 20,
        raised_s=onset_s, peak=0.9, **more,
    )
annotate(recording, "seizure", (100, 130), "list", None, imported=True)
judge(alarm(105), a, "confirmed", onset_s=90, offset_s=140)
disputed = alarm(200)
judge(disputed, a, "confirmed"), judge(disputed, b, "rejected")
overruled = alarm(300)
judge(overruled, b, "rejected", seen=judge(overruled, a, "confirmed").pk)
judge(alarm(400), a, "unsure")
live = alarm(500, live=True)
judge(live, a, "confirmed")
Alarm.objects.filter(pk=live.pk).update(offset_s=601)
campaign = patient.campaigns.create(settings={}, purpose="detection", stop="person")
batch = campaign.rounds.create(number=1)
for onset_s, answer, edges in [
    (800, "seizure", ()), (830, "seizure", ()), (1100, "seizure", (1090, 1120)),
    (1300, "unsure", ()),
]:
    window = batch.windows.create(recording=recording, onset_s=onset_s, offset_s=onset_s + 2)
    give_label(window, b, answer, *edges)
corrected, _ = (
    batch.windows.create(recording=recording, onset_s=at, offset_s=at + 2) for at in (1500, 110)
)
give_label(corrected, b, "background"), give_label(corrected, b, "artifact")
"""
SAY = "import json; print(json.dumps([list(row) for row in {}], default=str))"
MARKS = 'Annotation.objects.values_list("pk", "kind", "onset_s", "offset_s", "superseded_at")'
SEIZURES = 'Seizure.objects.values_list("onset_s", "duration_s", "state")'
WAITING = 'Alarm.objects.waiting().values_list("onset_s", "offset_s", "state", "review_again")'
UNSURE = 'Annotation.objects.current().filter(kind="unsure").values_list("onset_s")'
WINDOWS = """Window.objects.order_by("pk", "annotations__id")
    .values_list("onset_s", "state", "annotations__kind")[3:]"""


def read(installation, rows):
    return json.loads(installation.run("shell", "-c", SAY.format(rows)).splitlines()[-1])


def test_the_first_releases_marks_become_seizures(tmp_path):
    code = check_out(released_commits()[0], tmp_path / "code")
    old = Installation(tmp_path, (sys.executable, str(code / "manage.py")))
    old.run("shell", "-c", FILL)
    marks, new = read(old, MARKS), Installation(tmp_path)

    assert read(new, SEIZURES) == [
        [90, 50, "confirmed"],
        [200, 20, "disputed"],
        [500, 20, "confirmed"],
        [1090, 30, "confirmed"],
    ]
    assert read(new, WAITING) == [
        [200, 220, "disputed", ""],
        [500, 601, "confirmed", "end"],
        [800, 832, "unreviewed", ""],
        [1090, 1120, "unreviewed", ""],
    ]
    assert read(new, UNSURE) == [[400], [1300]]
    assert read(new, WINDOWS) == [
        [1300, "settled", "unsure"],
        [1500, "settled", "background"],
        [1500, "settled", "artifact"],
        [110, "withdrawn", None],
    ]
    now = read(new, MARKS)
    assert marks and all(mark in now for mark in marks)
