"""Electrodes on a flattened head: x runs to the right, y to the nose, and the rim is at 1."""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats

RATE_HZ = 256

# Fewer channels take the first of these, so that even a few form temporal chains.
POSITIONS = {
    "F7": (-0.81, 0.59),
    "T7": (-1.0, 0.0),
    "F8": (0.81, 0.59),
    "T8": (1.0, 0.0),
    "P7": (-0.81, -0.59),
    "P8": (0.81, -0.59),
    "Fp1": (-0.31, 0.95),
    "Fp2": (0.31, 0.95),
    "O1": (-0.31, -0.95),
    "O2": (0.31, -0.95),
    "F3": (-0.41, 0.52),
    "F4": (0.41, 0.52),
    "C3": (-0.5, 0.0),
    "C4": (0.5, 0.0),
    "P3": (-0.41, -0.52),
    "P4": (0.41, -0.52),
    "Fz": (0.0, 0.5),
    "Cz": (0.0, 0.0),
    "Pz": (0.0, -0.5),
    "FT9": (-1.19, 0.39),
    "FT10": (1.19, 0.39),
    "TP9": (-1.19, -0.39),
    "TP10": (1.19, -0.39),
    "FC1": (-0.24, 0.26),
    "FC2": (0.24, 0.26),
    "CP1": (-0.24, -0.26),
    "CP2": (0.24, -0.26),
    "FC5": (-0.71, 0.28),
    "FC6": (0.71, 0.28),
    "CP5": (-0.71, -0.28),
    "CP6": (0.71, -0.28),
    "Oz": (0.0, -1.0),
}


@dataclass(frozen=True)
class Head:
    electrodes: tuple[str, ...]

    def distance(self, point: tuple[float, float]) -> Floats:
        """(electrodes,) distances from `point`, in head radii."""
        places = np.array([POSITIONS[name] for name in self.electrodes])
        return np.asarray(np.linalg.norm(places - point, axis=1))

    def field(self, point: tuple[float, float], width: float) -> Floats:
        """How strongly each electrode sees a source: 1 right above it."""
        return np.exp(-0.5 * (self.distance(point) / width) ** 2)

    def volume_conduction(self) -> Floats:
        """Mixes independent sources so that neighbours correlate, keeping their power."""
        mixing = np.array([self.field(POSITIONS[name], 0.33) for name in self.electrodes])
        return np.asarray(mixing / np.linalg.norm(mixing, axis=1, keepdims=True))
