"""The other patients that a first-day detector learns from."""

from contextlib import suppress

from django.db.models import Count, Q

from analysis.errors import InputError
from analysis.first_day import spec_for
from seizureweb.modeling.features.patient_data import StoredPatient
from seizureweb.recordings.models import Kind, Patient

MAX_SOURCE_PATIENTS = 12
_MAX_EEG_S = 24 * 3600


class SourcePatient(StoredPatient):
    """About a day of a patient's annotated recordings, with a code that gives nothing away."""

    def __init__(self, row: Patient) -> None:
        super().__init__(row)
        self.code = "Another patient"
        annotated = [r for r in self.recordings.values() if r.marks.annotated]
        ictal = [r for r in annotated if r.marks.known_seizures]
        calm = [r for r in annotated if not r.marks.known_seizures]
        kept = set()
        for group in (ictal, calm):
            left_s = _MAX_EEG_S / 2
            for recording in group:
                if left_s > 0:
                    kept.add(recording.name)
                    left_s -= self.rows[recording.name].recorded_s
        self.recordings = {name: r for name, r in self.recordings.items() if name in kept}


def source_patients_for(patient: Patient) -> list[SourcePatient]:
    """Those with the most marked seizures. Simulated and real patients never mix."""
    marked = Q(
        recordings__annotations__kind=Kind.SEIZURE, recordings__annotations__superseded_at=None
    )
    # Whoever has one of the patient's recordings is the same person, under another code.
    same = Patient.objects.filter(recordings__checksum__in=patient.recordings.values("checksum"))
    others = (
        Patient.objects.filter(simulated=patient.simulated)
        .exclude(Q(pk=patient.pk) | Q(pk__in=same))
        .annotate(seizures=Count("recordings__annotations", filter=marked))
        .filter(seizures__gt=0)
        .order_by("-seizures", "pk")
    )
    usable = []
    for source in map(SourcePatient, others[:MAX_SOURCE_PATIENTS]):
        with suppress(InputError):  # their EEG does not suit the detector
            if source.accepted(spec_for(source)):
                usable.append(source)
    return usable
