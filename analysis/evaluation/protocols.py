"""Every way to test a method on a patient, by name."""

from collections.abc import Callable, Sequence

from analysis.base import Method
from analysis.errors import InputError
from analysis.evaluation import across_patients, clusters, cross_validation
from analysis.evaluation.held_out import HeldOut
from analysis.patient import Patient

_WITH_OTHERS = {
    across_patients.PROTOCOL: across_patients.leave_patient_out,
    clusters.PROTOCOL: clusters.with_similar_patients,
}
ACROSS_PATIENTS = tuple(_WITH_OTHERS)
NAMES = (*cross_validation.PROTOCOLS, *ACROSS_PATIENTS)


def require_protocol(name: str) -> None:
    if name not in NAMES:
        raise InputError(f'There is no protocol "{name}". Choose from {", ".join(NAMES)}.')


def held_out_by(
    protocol: str,
    method: Method,
    patient: Patient,
    others: Sequence[Patient] = (),
    seed: int = 0,
    on_progress: Callable[[float], None] = lambda share: None,
) -> HeldOut:
    """Only the protocols in `ACROSS_PATIENTS` read `others`."""
    require_protocol(protocol)
    if protocol in _WITH_OTHERS:
        return _WITH_OTHERS[protocol](method, patient, others, seed, on_progress)
    spec = patient.spec_for(method)
    timeline = patient.timeline(spec)
    return cross_validation.cross_validate(method, spec, timeline, seed, on_progress, protocol)
