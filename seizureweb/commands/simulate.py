from argparse import Namespace

from analysis.simulation import SimulatedPatient
from seizureweb.commands.terminal import progress_bar, say
from seizureweb.recordings.importing.preview import summary
from seizureweb.recordings.importing.simulated import add_simulation
from seizureweb.recordings.patients import draft_patient, find_teams


def run(arguments: Namespace) -> None:
    patient, teams = draft_patient(arguments.patient, simulated=True), find_teams(arguments.team)
    simulation = SimulatedPatient(
        arguments.hours, arguments.seizures, arguments.channels, arguments.seed, arguments.preictal
    )
    with progress_bar("Simulating") as progress:
        plan = add_simulation(patient, simulation, progress=progress)
    patient.teams.add(*teams)
    say(f"Simulated {summary(plan)} for {patient}.")
