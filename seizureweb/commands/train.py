from argparse import Namespace

from seizureweb.commands.learning import prepare, say_figures
from seizureweb.commands.terminal import progress_bar, say
from seizureweb.modeling import requests, training


def run(arguments: Namespace) -> None:
    patient, method, data = prepare(arguments)
    with progress_bar("Training") as progress:
        model = training.train(patient, method, data, progress)
    if arguments.activate:
        requests.activate(model, user=None)
    say(f"{model} is trained{' and active' if model.active else ''}.")
    if model.evaluation:
        say_figures(model.evaluation)
    else:
        say(f"It is not validated. {model.not_validated}")
