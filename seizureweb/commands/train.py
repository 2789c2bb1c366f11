from argparse import Namespace

from analysis.errors import InputError
from seizureweb.commands.learning import prepare, say_figures, warn_of_unused
from seizureweb.commands.terminal import progress_bar, say
from seizureweb.modeling import actions, unused_channels
from seizureweb.modeling.evaluation.summaries import doubt
from seizureweb.modeling.training import trained_models


def run(arguments: Namespace) -> None:
    patient, method, data = prepare(arguments)
    with progress_bar("Training") as progress:
        model = trained_models.train(patient, method, data, progress)
    if arguments.activate and (arguments.confirm or not doubt(model)):
        actions.activate(model, None, arguments.confirm)
    say(f"{model} is trained{' and active' if model.active else ''}.")
    warn_of_unused(unused_channels.of_model(model))
    if model.evaluation:
        say_figures(model.evaluation)
    else:
        say(f"It is not validated. {model.not_validated}")
    if arguments.activate and not model.active:
        command = f"activate --patient {patient} --model {model.pk} --confirm"
        raise InputError(f"{doubt(model)} It is left inactive. `{command}` activates it.")
