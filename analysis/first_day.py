"""Detectors for a patient with no marked seizure. Neither is personalized."""

from collections.abc import Sequence

from analysis.features import FeatureSpec
from analysis.methods.detect import Detect, first_day
from analysis.methods.detect.first_day import OTHER_PATIENTS, UNUSUAL_RHYTHM
from analysis.model import Model
from analysis.patient import Patient

__all__ = [
    "OTHER_PATIENTS",
    "TITLES",
    "UNUSUAL_RHYTHM",
    "general_model",
    "spec_for",
    "untrained_model",
]

TITLES = {UNUSUAL_RHYTHM: "Unusual rhythm", OTHER_PATIENTS: "Learned from other patients"}


def spec_for(patient: Patient) -> FeatureSpec:
    """Both read the features of `detect`, so that they are computed once for all three."""
    return patient.spec_for(Detect())


def untrained_model(patient: Patient) -> Model:
    """Flags a sustained, rhythmic, evolving departure from the patient's own background."""
    return first_day.untrained_model(spec_for(patient))


def general_model(patient: Patient, donors: Sequence[Patient], seed: int = 0) -> Model:
    """Learns from the `donors` alone, whatever their montages, for the channels of `patient`."""
    sources = ((spec_for(other), other.timeline(spec_for(other))) for other in donors)
    return first_day.general_model(spec_for(patient), sources, seed)
