"""Starting, repeating, stopping and removing experiments."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import asdict
from itertools import product

from analysis.base import Method
from analysis.errors import InputError
from analysis.evaluation.protocols import require_protocol
from analysis.experiments.freezing import software
from analysis.experiments.running import by_label
from analysis.methods import get_method
from seizureweb.accounts.models import User
from seizureweb.db.transactions import for_patients
from seizureweb.experiments import freezing
from seizureweb.experiments.job_kinds import MEASURE
from seizureweb.experiments.models import Experiment, Measurement
from seizureweb.jobs import cancelling, kinds
from seizureweb.jobs.models import Job
from seizureweb.modeling.models import BLOCKS
from seizureweb.recordings.models import Cohort, Patient

MAX_METHODS = 20
MAX_SEED = 2**31 - 1


def start(
    cohort: Cohort,
    methods: Sequence[Method],
    protocol: str = BLOCKS,
    seed: int = 0,
    label_curves: bool = True,
    user: User | None = None,
) -> Experiment:
    """If the same was asked of this cohort before, this repeats the latest such experiment."""
    experiment = Experiment(
        cohort=cohort,
        cohort_name=cohort.name,
        protocol=protocol,
        seed=seed,
        label_curves=label_curves,
        created_by=user,
    )
    _set_methods(experiment, methods)
    alike = cohort.experiments.filter(protocol=protocol, seed=seed)
    experiment.repeats = next((e for e in alike if e.methods == experiment.methods), None)
    return _freeze_and_queue(experiment, list(cohort.patients.all()))


def run_again(
    earlier: Experiment, user: User | None = None, label_curves: bool = True
) -> Experiment:
    """A new one, on the cohort and the software as they are now."""
    experiment = Experiment(
        cohort=earlier.cohort,
        cohort_name=earlier.cohort.name if earlier.cohort else earlier.cohort_name,
        protocol=earlier.protocol,
        seed=earlier.seed,
        label_curves=earlier.label_curves and label_curves,
        repeats=earlier,
        created_by=user,
    )
    _set_methods(experiment, [get_method(e["method"], e["settings"]) for e in earlier.methods])
    return _freeze_and_queue(experiment, freezing.patients_today(earlier))


def _set_methods(experiment: Experiment, methods: Sequence[Method]) -> None:
    if not 1 <= len(methods) <= MAX_METHODS:
        raise InputError(f"An experiment takes 1 to {MAX_METHODS} methods.")
    for method in methods:
        method.require_storable()
    experiment.methods = [
        {"label": label, "method": m.name, "purpose": m.purpose, "settings": asdict(m)}
        for label, m in by_label(methods).items()
    ]


def _freeze_and_queue(experiment: Experiment, patients: Sequence[Patient]) -> Experiment:
    require_protocol(experiment.protocol)
    if not 0 <= experiment.seed <= MAX_SEED:
        raise InputError(f"The seed is a whole number from 0 to {MAX_SEED}.")
    if not patients:
        raise InputError(f"The cohort {experiment.cohort_name} has no patients.")
    # Read before the transaction, which would keep these patients' writers waiting meanwhile.
    members = [freezing.freeze(patient) for patient in patients]
    experiment.software = software(entry["method"] for entry in experiment.methods)
    experiment.fingerprint, experiment.patient_count = freezing.fingerprint(members), len(members)
    with for_patients(*(patient.pk for patient in patients)):
        if Patient.objects.filter(pk__in=[p.pk for p in patients]).count() < len(patients):
            raise InputError("A patient of the cohort was erased just now. Start it again.")
        experiment.save()
        for member in members:
            member.experiment = experiment
            member.save()
        # All figures first, since label curves take far longer.
        for of_labeling in (False, True)[: 1 + experiment.label_curves]:
            for member, place in product(members, range(len(experiment.methods))):
                _queue(member.measurements.create(place=place, of_labeling=of_labeling))
    return experiment


def _for_members(experiment: Experiment) -> AbstractContextManager[None]:
    return for_patients(*experiment.members.values_list("patient", flat=True))


def _queue(measurement: Measurement) -> None:
    measurement.job = MEASURE.enqueue(measurement.member.patient, measurement_id=measurement.pk)
    measurement.save(update_fields=["job"])


def resume(experiment: Experiment) -> None:
    """Try again what failed or was cancelled."""
    with _for_members(experiment):
        lacking = experiment.measurements.filter(outcome__isnull=True).select_related("job")
        given_up = [each for each in lacking if not each.job or each.job.is_given_up]
        if not given_up:
            raise InputError(f"Nothing in {experiment} has failed or was cancelled.")
        for measurement in given_up:
            if measurement.job:
                kinds.retry(measurement.job)
            else:
                _queue(measurement)


def cancel(experiment: Experiment) -> None:
    """What has been measured stays."""
    with _for_members(experiment):
        for job in Job.objects.unfinished().filter(pk__in=experiment.measurements.values("job")):
            cancelling.cancel(job)


def remove(experiment: Experiment) -> None:
    with _for_members(experiment):
        Job.objects.filter(pk__in=experiment.measurements.values("job")).delete()  # they then stop
        experiment.delete()
