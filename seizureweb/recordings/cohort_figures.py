"""How much EEG, and how many seizures, a cohort's patients have."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from django.db.models import Count

from analysis import spans
from seizureweb.recordings.coverage import coverages
from seizureweb.recordings.models import Patient, Seizure


@dataclass(frozen=True)
class Figures:
    patients: int
    simulated: int
    recordings: int
    recorded_s: float
    reviewed_s: float
    seizures: int


def figures_of(patients: Sequence[Patient]) -> dict[Patient, Figures]:
    """As their own pages count, in four queries."""
    seizures = Seizure.objects.standing().filter(patient__in=patients).order_by()
    counts = dict(seizures.values_list("patient").annotate(Count("pk")))
    return {
        patient: Figures(
            patients=1,
            simulated=int(patient.simulated),
            recordings=len(coverage.files),
            recorded_s=spans.total_s(coverage.recorded),
            reviewed_s=spans.total_s(coverage.reviewed),
            seizures=counts.get(patient.pk, 0),
        )
        for patient, coverage in coverages(patients).items()
    }


def total(figures: Iterable[Figures]) -> Figures:
    rows = [vars(own) for own in figures]
    return Figures(**{name: sum(row[name] for row in rows) for name in Figures.__annotations__})
