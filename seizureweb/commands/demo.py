from argparse import Namespace
from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from analysis.methods import get_method
from analysis.simulation.patient import START
from seizureweb.accounts.models import CareTeam, User
from seizureweb.accounts.users import generate_password
from seizureweb.commands.serve import serve
from seizureweb.commands.terminal import say
from seizureweb.live.simulated_bed import start_simulated_bed
from seizureweb.modeling.actions import queue_study, queue_training
from seizureweb.recordings.job_kinds import SIMULATE
from seizureweb.recordings.models import Patient
from seizureweb.web.roles import Role

_LIVE = "sim-live"
# The last file of each is unannotated, so that its seizures are for the clinician to find.
_PATIENTS: dict[str, tuple[dict[str, int], list[str]]] = {
    "sim-01": (
        {"hours": 6, "seizures": 8, "channels": 19, "seed": 21, "file_hours": 2},
        ["detect"],
    ),
    _LIVE: ({"hours": 3, "seizures": 9, "channels": 19, "seed": 25, "file_hours": 1}, ["detect"]),
    "sim-02": (
        {"hours": 12, "seizures": 7, "channels": 19, "seed": 22, "file_hours": 3},
        ["detect"],
    ),
    "sim-03": (
        {"hours": 30, "seizures": 7, "channels": 10, "seed": 23, "file_hours": 6},
        ["detect", "predict"],
    ),
    # Their first day: one file, so nothing is marked.
    "sim-04": ({"hours": 2, "seizures": 3, "channels": 19, "seed": 24, "file_hours": 2}, []),
}


def run(arguments: Namespace) -> None:
    serve(arguments.host, arguments.port, _prepare)


@transaction.atomic
def _prepare() -> None:
    team, _ = CareTeam.objects.get_or_create(name="Demo unit")
    say("Sign in as one of these. The passwords are new at every start.")
    for role in Role:
        say(f"  {role:<10} {generate_password(role, role)}")
        team.members.add(User.objects.get(username=role))
    admin = User.objects.get(username=Role.ADMIN)
    for code, (course, methods) in _PATIENTS.items():
        patient, created = Patient.objects.get_or_create(code=code, defaults={"simulated": True})
        if created:
            patient.teams.add(team)
            stay = {"clinical": True, "days_later": _days_later(patient, course["hours"])}
            SIMULATE.enqueue(patient, unannotated_files=1, **course, **stay)
            for name in methods:
                queue_training(patient, get_method(name), admin, confirmed=True)
            if "predict" in methods:
                queue_study(patient, "label-complexity", get_method("detect"))
    course, bed = _PATIENTS[_LIVE][0], Patient.objects.get(code=_LIVE)
    transaction.on_commit(lambda: start_simulated_bed(bed, course["channels"], course["seed"]))
    say("The simulated patients fill in over the first few minutes.")


def _days_later(patient: Patient, hours: int) -> int:
    """A short stay ends within the last day. A long one ends before it, so that its page, which
    then shows its own last 24 h, is full."""
    ended = patient.clock_at(timezone.now()) - timedelta(days=hours >= 24)
    return (ended - timedelta(hours=hours) - START).days
