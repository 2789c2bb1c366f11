"""What `evaluate` and `train` share."""

from argparse import Namespace

from analysis.base import Method
from analysis.methods import get_method
from seizureweb.commands.terminal import progress_bar, say, warn
from seizureweb.modeling import features, requests, wording
from seizureweb.modeling.features import PatientData
from seizureweb.modeling.models import Evaluation
from seizureweb.recordings.models import Patient
from seizureweb.recordings.patients import find_patient


def prepare(arguments: Namespace) -> tuple[Patient, Method, PatientData]:
    method = get_method(arguments.method, dict(arguments.settings))
    patient = find_patient(arguments.patient)
    requests.require_seizure(patient)
    with progress_bar("Extracting features") as progress:
        data = features.load(patient, features.spec_for(patient, method), progress)
    for recording, reason in data.refused.items():
        warn(f"{recording.name} is left out. {reason}")
    for recording, names in data.patient.degraded(data.spec).items():
        warn(f"{recording.name}: {wording.degraded(names)}")
    return patient, method, data


def say_figures(evaluation: Evaluation) -> None:
    say(
        "\n".join(
            [
                f"{evaluation.protocol_title}: {wording.headline(evaluation)}",
                *wording.caveats(evaluation),
            ]
        )
    )
    for name, value in wording.details(evaluation):
        say(f"  {name:<28} {value}")
