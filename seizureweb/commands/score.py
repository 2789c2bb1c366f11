from argparse import Namespace

from analysis.errors import InputError
from seizureweb.commands.terminal import progress_bar, say, warn
from seizureweb.modeling import scoring
from seizureweb.recordings.patients import find_patient


def run(arguments: Namespace) -> None:
    patient = find_patient(arguments.patient)
    models = patient.trained_models.filter(active=True)
    if not models:
        raise InputError(f"{patient} has no active model. `train --activate` makes one.")
    for model in models:
        with progress_bar("Scoring") as progress:
            say(scoring.score(model, progress))
        for trace in model.traces.exclude(refusal=""):
            warn(f"{trace.recording.name} was not scored. {trace.refusal}")
