from argparse import Namespace

from seizureweb.commands.terminal import progress_bar, warn
from seizureweb.modeling import actions
from seizureweb.modeling.evaluation import evaluating, results
from seizureweb.recordings.patients import find_patient


def run(arguments: Namespace) -> None:
    patient = find_patient(arguments.patient)
    actions.require_seizure(patient)
    methods = actions.methods_to_compare(patient, arguments.every_method)
    with progress_bar("Comparing") as progress:
        comparison = evaluating.compare(patient, methods, progress)
    for failure in comparison.failures:
        warn(f"{failure['method']}: {failure['reason']}")
    print(results.as_csv(results.comparison_rows(comparison)), end="")
