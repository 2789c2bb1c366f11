"""Chooses the recordings, and hands them to the writer of the form."""

from argparse import Namespace
from collections.abc import Callable, Sequence

from analysis.errors import InputError
from analysis.io.strings import readable
from seizureweb.commands import export_bids, export_events, export_windows
from seizureweb.modeling.bids.dataset import FORMS as DATASET_FORMS
from seizureweb.modeling.exports import FORMS as EVENT_FORMS
from seizureweb.recordings.cohorts import find_cohort
from seizureweb.recordings.models import Patient, Recording
from seizureweb.recordings.patients import find_patient

# A writer gets the arguments, with `form` settled, and the recordings by patient, then by start.
Writer = Callable[[Namespace, Sequence[Recording]], None]
_WRITERS: dict[str, Writer] = {
    **dict.fromkeys(EVENT_FORMS, export_events.write_events),
    "features": export_windows.write_features,
    "scores": export_windows.write_scores,
    **dict.fromkeys(DATASET_FORMS, export_bids.write_dataset),
}


def run(arguments: Namespace) -> None:
    export_windows.refuse_stray_flags(arguments)
    recordings = _chosen(arguments)
    if arguments.join and (arguments.form not in DATASET_FORMS or arguments.recording):
        raise InputError("--join goes with --form bids or szcore, and with no --recording.")
    if arguments.span:
        if arguments.form not in (None, *EVENT_FORMS):
            raise InputError(f"--span writes EDF, so it does not go with --form {arguments.form}.")
        export_events.write_span(arguments, recordings)
        return
    arguments.form = arguments.form or export_events.form_named(arguments.output) or "csv"
    _WRITERS[arguments.form](arguments, recordings)


def _chosen(arguments: Namespace) -> list[Recording]:
    patients: list[Patient]
    if arguments.cohort is not None:
        cohort = find_cohort(arguments.cohort)
        whose, patients = f'The cohort "{cohort}"', list(cohort.patients.all())
        if not patients:
            raise InputError(f"{whose} has no patients.")
    else:
        patients = [find_patient(arguments.patient)]
        whose = patients[0].code
    recordings = [recording for patient in patients for recording in patient.recordings.all()]
    if arguments.recording:
        wanted = readable(arguments.recording)
        recordings = [r for r in recordings if wanted in (r.name, r.alias, *r.paths)]
        if not recordings:
            raise InputError(f'{whose} has no recording "{arguments.recording}".')
    return recordings
