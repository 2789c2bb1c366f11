"""Evaluations, comparisons and studies of a stored patient."""

from collections.abc import Callable, Sequence
from dataclasses import asdict

from analysis.base import Method
from analysis.evaluation import comparison
from analysis.evaluation.held_out import HeldOut
from analysis.evaluation.protocols import ACROSS_PATIENTS, held_out_by
from analysis.studies import StudyInput, get_study
from seizureweb.db.transactions import for_patients
from seizureweb.jobs.progress import Progress, unwatched
from seizureweb.modeling.features.patient_data import (
    PatientData,
    StoredPatient,
    others_with_examples,
)
from seizureweb.modeling.models import BLOCKS, Comparison, Evaluation, StudyResult
from seizureweb.recordings.models import Patient


def _others(patient: Patient) -> list[StoredPatient]:
    return StoredPatient(patient).strangers_among(map(StoredPatient, others_with_examples(patient)))


def _row(patient: StoredPatient, method: Method, held_out: HeldOut, protocol: str) -> Evaluation:
    method.require_storable()
    spec = patient.spec_for(method)
    refused, degraded = patient.refused(spec), patient.degraded(spec)
    details = dict(held_out.details)
    if "trained_on" in details:  # the reader of this patient may not be allowed to see those
        details["trained_on"] = len(details["trained_on"])
        details.pop("clusters", None)
    return Evaluation(
        patient=patient.row,
        method=method.name,
        settings=asdict(method),
        protocol=protocol,
        figures=held_out.figures(),
        details=details,
        left_out=[{"recording": int(name), "reason": why} for name, why in refused.items()],
        degraded=[{"recording": r.pk, "missing_channels": names} for r, names in degraded.items()],
        unused_channels=patient.unused(spec),
    )


def evaluate(
    method: Method, data: PatientData, protocol: str = BLOCKS, progress: Progress = unwatched
) -> tuple[Evaluation, HeldOut]:
    """The evaluation is not saved yet."""
    patient = data.patient
    others = _others(patient.row) if protocol in ACROSS_PATIENTS else []
    held_out = held_out_by(protocol, method, patient, others, on_progress=progress)
    return _row(patient, method, held_out, protocol), held_out


def compare(
    patient: Patient,
    methods: Sequence[Method],
    progress: Progress = unwatched,
    then: Callable[[Comparison], object] = lambda result: None,
) -> Comparison:
    """`then` shares the transaction."""
    stored = StoredPatient(patient)
    outcomes = list(
        zip(methods, comparison.compare(methods, stored, on_progress=progress), strict=True)
    )
    failures = [
        {"method": method.name, "settings": asdict(method), "reason": str(outcome)}
        for method, outcome in outcomes
        if not isinstance(outcome, HeldOut)
    ]
    rows = [
        _row(stored, m, outcome, BLOCKS) for m, outcome in outcomes if isinstance(outcome, HeldOut)
    ]
    with for_patients(patient.pk):
        result = patient.comparisons.create(failures=failures)
        result.evaluations.add(*rows, bulk=False)
        then(result)
    return result


def study(
    patient: Patient,
    name: str,
    method: Method,
    moment: tuple[int, float] | None = None,
    progress: Progress = unwatched,
    then: Callable[[StudyResult], object] = lambda result: None,
) -> StudyResult:
    """`then` shares the transaction."""
    method.require_storable()
    chosen = get_study(name)
    others = _others(patient) if chosen.uses_others else []
    at = (str(moment[0]), moment[1]) if moment else None
    stored = StoredPatient(patient)
    charts = chosen.run(StudyInput(method, stored, others, at, progress))
    unused = stored.unused(stored.spec_for(method)) if stored.recordings else []
    with for_patients(patient.pk):
        result = patient.studies.create(
            study=name,
            title=chosen.title,
            method=method.name,
            settings=asdict(method),
            unused_channels=unused,
            charts=[asdict(chart) for chart in charts],
        )
        result.other_patients.add(*(other.row for other in others))
        then(result)
    return result
