"""What the commands that train and score share."""

from argparse import Namespace
from collections.abc import Sequence

from analysis.base import Method
from analysis.methods import get_method
from seizureweb.commands.terminal import progress_bar, say, warn
from seizureweb.modeling import actions, unused_channels
from seizureweb.modeling.evaluation import summaries
from seizureweb.modeling.features import patient_data
from seizureweb.modeling.features.patient_data import PatientData
from seizureweb.modeling.models import Evaluation
from seizureweb.recordings.models import Patient
from seizureweb.recordings.patients import find_patient


def prepare(arguments: Namespace) -> tuple[Patient, Method, PatientData]:
    method = get_method(arguments.method, dict(arguments.settings))
    patient = find_patient(arguments.patient)
    actions.require_seizure(patient)
    with progress_bar("Extracting features") as progress:
        data = patient_data.load(patient, patient_data.spec_for(patient, method), progress)
    for recording, reason in data.refused.items():
        warn(f"{recording.name} is left out. {reason}")
    for recording, names in data.patient.degraded(data.spec).items():
        warn(f"{recording.name}: {summaries.degraded(names)}")
    return patient, method, data


def warn_of_unused(labels: Sequence[str], by: object = "") -> None:
    if labels:
        warn(unused_channels.in_words(labels, by))


def say_figures(evaluation: Evaluation) -> None:
    say(
        "\n".join(
            [
                f"{evaluation.protocol_title}: {summaries.headline(evaluation)}",
                *summaries.caveats(evaluation),
            ]
        )
    )
    for name, value in summaries.details(evaluation):
        say(f"  {name:<28} {value}")
