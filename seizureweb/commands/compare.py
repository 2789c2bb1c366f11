from argparse import Namespace

from seizureweb.commands.learning import warn_of_unused
from seizureweb.commands.terminal import progress_bar, remark, warn
from seizureweb.modeling import actions
from seizureweb.modeling.evaluation import evaluating, own_validations, results, summaries
from seizureweb.modeling.external import figures as external
from seizureweb.recordings.patients import find_patient


def run(arguments: Namespace) -> None:
    patient = find_patient(arguments.patient)
    actions.require_seizure(patient)
    methods = actions.methods_to_compare(patient, arguments.every_method)
    with progress_bar("Comparing") as progress:
        comparison = evaluating.compare(patient, methods, progress)
    for failure in comparison.failures:
        warn(summaries.not_compared(failure))
    for row in (rows := results.comparison_rows(comparison)):
        warn_of_unused(row["unused_channels"], row["method"])
    for row in own_validations.rows_beside(comparison):
        if row["active"]:
            model = patient.trained_models.get(pk=row["models"][0])
            own = summaries.headline(model.evaluation) if model.evaluation else ""
            remark(f"{model} is active. {own and f'Its own validation: {own} '}{row['note']}")
    print(results.as_csv([*rows, *external.rows_of(patient)]), end="")
