from argparse import Namespace

from analysis.errors import InputError
from seizureweb.commands.learning import warn_of_unused
from seizureweb.commands.terminal import say
from seizureweb.modeling import actions, unused_channels
from seizureweb.recordings.patients import find_patient


def run(arguments: Namespace) -> None:
    patient = find_patient(arguments.patient)
    models = {model.pk: model for model in patient.trained_models.all()}
    if arguments.model not in models:
        known = ", ".join(f"{model.pk} ({model.method})" for model in models.values()) or "none"
        raise InputError(f"{patient} has no model {arguments.model}. Their models: {known}.")
    try:
        actions.activate(models[arguments.model], None, arguments.confirm)
    except actions.UnconfirmedError as error:
        raise InputError(f"{error} To activate it all the same, add --confirm.") from None
    say(f"{models[arguments.model]} is active. `score`, or a running server, raises its alarms.")
    warn_of_unused(unused_channels.of_model(models[arguments.model]))
