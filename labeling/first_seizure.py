"""A patient's first confirmed seizure starts a campaign, and a personal detector."""

from analysis.methods import get_method
from labeling import campaigns
from labeling.models import Stop
from labeling.seizure_free import ENOUGH_S, ordinary_s
from seizureweb.jobs.kinds import JobKind
from seizureweb.modeling.actions import DEFAULT_DETECTOR
from seizureweb.modeling.models import Purpose
from seizureweb.recordings.models import Annotation, AnnotationQuerySet, Kind, Patient, Source

FIRST_DETECTOR = JobKind(
    "first-detector", "Train a personal detector", "labeling.rounds.train_first_detector"
)


def on_annotations(patient: Patient) -> None:
    seizures = Annotation.objects.current().filter(recording__patient=patient, kind=Kind.SEIZURE)
    if not seizures.exists():
        return
    started = patient.campaigns.filter(purpose=Purpose.DETECT)
    for paused in started.filter(stop=Stop.NO_SEIZURE):
        campaigns.resume(paused)
    if campaigns.has_detector(patient):
        return
    if campaign := started.first():
        # EEG that someone has read meanwhile does as well as the answers to the open batch.
        if not campaigns.is_due(campaign) and ordinary_s(patient, with_labels=False) >= ENOUGH_S:
            FIRST_DETECTOR.enqueue(patient, method=campaign.method, settings=campaign.settings)
    elif _are_all_confirmed_here(seizures.exclude(source=Source.LABEL)):
        campaigns.start(patient, get_method(DEFAULT_DETECTOR))


def _are_all_confirmed_here(seizures: AnnotationQuerySet) -> bool:
    """Whoever imports a seizure list decides there whether to train."""
    listed = seizures.exclude(imported=False, source__in=[Source.VERDICT, Source.READER])
    return seizures.exists() and not listed.exists()
