"""Patients as the general detector would see them if it had never met them.

The shipped network learned from everyone in the shared data, so no figure on them may use it.
"""

from dataclasses import dataclass
from pathlib import Path

from analysis.arrays import Floats
from analysis.features import FeatureSpec
from analysis.features.family import Family
from analysis.methods.detect.features import network_families
from analysis.patient import Annotated, Patient
from analysis.timeline import FeatureRows
from pretraining.people import HELD_OUT, fold_of, weights_without


@dataclass(frozen=True)
class _WithNetwork(FeatureSpec):
    weights: Path = Path()

    @property
    def definition(self) -> Family:
        return network_families(self.weights).get(self.family, super().definition)


class Stranger(Patient):
    """Their features come from the network that was trained without their fold."""

    def __init__(self, patient: Patient, fold: int, networks: Path = HELD_OUT) -> None:
        super().__init__(patient.code, list(patient.recordings.values()))
        self._weights = networks / weights_without(fold).name

    def features(self, recording: Annotated, spec: FeatureSpec) -> Floats | FeatureRows:
        return super().features(recording, _WithNetwork(**vars(spec), weights=self._weights))


def from_folder(folder: Path) -> Patient:
    """A case of CHB-MIT is known by its folder's name. Anyone else is a stranger already."""
    patient, fold = Patient.from_folder(folder), fold_of(folder.name)
    return patient if fold is None else Stranger(patient, fold)
