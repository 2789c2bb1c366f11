"""Detectors for a patient with no marked seizure. None is personalized."""

from collections.abc import Sequence
from dataclasses import replace

from analysis.errors import MissingDataError
from analysis.features import FeatureSpec
from analysis.io.recording import Channel
from analysis.methods.detect import Detect, first_day, shipped
from analysis.methods.detect.features import RHYTHM_FAMILY
from analysis.methods.detect.first_day import OTHER_PATIENTS, UNUSUAL_RHYTHM
from analysis.methods.detect.shipped import GENERAL
from analysis.model import Model
from analysis.patient import Patient

__all__ = [
    "GENERAL",
    "OTHER_PATIENTS",
    "TITLES",
    "UNUSUAL_RHYTHM",
    "general_model",
    "shipped_model",
    "spec_for",
    "untrained_model",
]

TITLES = {
    GENERAL: "General detector",
    UNUSUAL_RHYTHM: "Unusual rhythm",
    OTHER_PATIENTS: "Learned from other patients",
}


def shipped_model(patient: Patient) -> Model:
    """The general detector, which comes trained and is what a new patient gets.

    Parameters
    ----------
    patient
        Only the channels and the sampling rate are used. Any montage will do.

    Returns
    -------
    model
        Its scores rank events and are not probabilities.

    Raises
    ------
    MissingDataError
        If the patient has no recording.
    """
    if not patient.recordings:
        raise MissingDataError(f"{patient.code} has no recordings yet.")
    return shipped_model_for([r.eeg.eeg_channels for r in patient.recordings.values()])


def shipped_model_for(recordings: Sequence[Sequence[Channel]]) -> Model:
    """As `shipped_model`, from the EEG channels of each of at least one recording."""
    return shipped.model_for(shipped.spec_for(recordings))


def spec_for(patient: Patient) -> FeatureSpec:
    """The features that `untrained_model` and `general_model` read.

    Parameters
    ----------
    patient
        Their recordings decide the channels and the sampling rate.
    """
    return replace(patient.spec_for(Detect()), family=RHYTHM_FAMILY)


def untrained_model(patient: Patient) -> Model:
    """A detector of sustained, rhythmic, evolving departures from the patient's own background.

    Parameters
    ----------
    patient
        Only the channels and the sampling rate are used.

    Returns
    -------
    model
        It has learned from nobody, so its scores rank events and are not probabilities.
    """
    return first_day.untrained_model(spec_for(patient))


def general_model(patient: Patient, donors: Sequence[Patient], seed: int = 0) -> Model:
    """Train a detector on other patients alone.

    Parameters
    ----------
    patient
        Whom the model is for. Only the channels and the sampling rate are used.
    donors
        The source patients, in any montages.
    seed
        Fixes every random choice.

    Returns
    -------
    model
        Its scores are not calibrated for `patient`.

    Raises
    ------
    MissingDataError
        If the source patients lack marked seizures or seizure-free time.
    """
    specs = map(spec_for, donors)
    sources = ((spec, other.timeline(spec)) for spec, other in zip(specs, donors, strict=True))
    return first_day.general_model(spec_for(patient), sources, seed)
