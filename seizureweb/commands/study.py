from argparse import Namespace

from seizureweb.commands.terminal import print_json, progress_bar
from seizureweb.modeling import evaluating
from seizureweb.recordings.patients import find_patient


def run(arguments: Namespace) -> None:
    patient = find_patient(arguments.patient)
    with progress_bar("Studying") as progress:
        result = evaluating.study(
            patient, arguments.name, dict(arguments.settings), progress=progress
        )
    print_json({"study": result.study, "simulated": patient.simulated, "charts": result.charts})
