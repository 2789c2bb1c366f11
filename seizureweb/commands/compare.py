from argparse import Namespace

from seizureweb.commands.learning import warn_of_unused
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
    for row in (rows := results.comparison_rows(comparison)):
        warn_of_unused(row["unused_channels"], row["method"])
    print(results.as_csv(rows), end="")
