from argparse import Namespace

from seizureweb.commands.learning import warn_of_unused
from seizureweb.commands.terminal import print_json, progress_bar
from seizureweb.modeling import actions
from seizureweb.modeling.evaluation import evaluating
from seizureweb.recordings.patients import find_patient


def run(arguments: Namespace) -> None:
    patient = find_patient(arguments.patient)
    method = actions.method_for_study(arguments.name, arguments.method, dict(arguments.settings))
    with progress_bar("Studying") as progress:
        result = evaluating.study(patient, arguments.name, method, progress=progress)
    warn_of_unused(result.unused_channels)
    print_json({"study": result.study, "simulated": patient.simulated, "charts": result.charts})
