"""The handler of this app's job."""

from typing import Any

from django.utils.text import capfirst

from analysis.base import Method
from analysis.errors import InputError, StoredDataError
from analysis.evaluation.protocols import ACROSS_PATIENTS
from analysis.experiments import measuring
from analysis.experiments.freezing import software_changes
from analysis.methods import get_method
from seizureweb.db.transactions import for_patients
from seizureweb.experiments.freezing import RUN_AGAIN, FrozenPatient, software_today
from seizureweb.experiments.models import Measurement, Member
from seizureweb.jobs.progress import Progress
from seizureweb.jobs.running import Run


def measure(run: Run, measurement_id: int) -> None:
    row = Measurement.objects.select_related("member__experiment", "member__patient").get(
        pk=measurement_id
    )
    experiment, patient = row.member.experiment, FrozenPatient(row.member)
    patient.code = "this patient"  # reasons are stored, and a code can be changed
    if changes := software_changes(experiment.software, software_today(experiment)):
        raise InputError(
            f"This worker's software is not what was frozen ({'; '.join(changes)}). {RUN_AGAIN}"
        )
    entry = experiment.methods[row.place]
    method = get_method(entry["method"], entry["settings"])
    if row.of_labeling:
        outcome = measuring.replay_labeling(method, patient, experiment.seed, run.progress)
        why, said = "reason", "Label curves are measured."
    else:
        outcome = _figures(row.member, method, patient, run.progress)
        why, said = "not_measured", "Its figures are measured."
    if why in outcome:
        said = outcome[why] = capfirst(outcome[why])
    with for_patients(run.patient_id):
        row.outcome = outcome
        row.save(update_fields=["outcome"])
        run.conclude(f"{experiment}, {entry['label']}: {said}")


def _figures(
    member: Member, method: Method, patient: FrozenPatient, progress: Progress
) -> dict[str, Any]:
    experiment, sources = member.experiment, []
    if experiment.protocol in ACROSS_PATIENTS:
        alike = experiment.members.filter(patient__simulated=patient.row.simulated)
        sources = list(alike.exclude(pk=member.pk).select_related("patient"))
    try:
        others = patient.strangers_among(map(FrozenPatient, sources))
        outcome = measuring.measure(
            method, patient, experiment.protocol, experiment.seed, others, progress
        )
    except StoredDataError as error:
        if not sources:
            raise
        raise StoredDataError(
            f"{error} It may be another patient's, since this protocol reads them all."
        ) from error
    if details := outcome.get("details"):
        spec = patient.spec_for(method)
        lacking = patient.degraded(spec).values()
        details["missing_channels"] = list(dict.fromkeys(n for names in lacking for n in names))
        details["unused_channels"] = patient.unused(spec)
        _name_by_id(details, {source.patient.code: source.pk for source in sources})
    return outcome


def _name_by_id(details: dict[str, Any], ids: dict[str, int]) -> None:
    """A code can be changed, and must go when its patient is erased."""
    if "trained_on" in details:
        details["trained_on"] = [ids[code] for code in details["trained_on"]]
    for cluster in details.get("clusters", ()):
        cluster["patients"] = [ids[code] for code in cluster["patients"]]
