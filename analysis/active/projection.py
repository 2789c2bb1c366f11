"""Standardized features reduced to their leading principal components."""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.timeline import Timeline

# One artifact must not claim a component of its own.
_LIMIT = 6.0
_VALUES_AT_ONCE = 500_000
_SPARE_AXES = 8
_POWER_STEPS = 3


@dataclass(frozen=True)
class Projection:
    centre: Floats
    scale: Floats
    axes: Floats  # (features, components)

    @staticmethod
    def fit(features: Floats, components: int, rng: np.random.Generator) -> "Projection":
        """By subspace iteration, whose cost grows only linearly with the number of features."""
        centre, spread = features.mean(axis=0, dtype=float), features.std(axis=0, dtype=float)
        centre, scale = centre.astype(np.float32), np.where(spread > 1e-12, spread, 1).astype("f4")
        scaled = np.clip((features - centre) / scale, -_LIMIT, _LIMIT)
        basis = rng.standard_normal((len(centre), components + _SPARE_AXES), dtype=np.float32)
        for _ in range(_POWER_STEPS):
            basis = np.linalg.qr(scaled.T @ (scaled @ basis))[0]
        turned = np.linalg.svd(scaled @ basis, full_matrices=False)[2]
        return Projection(centre, scale, basis @ turned[:components].T)

    def of(self, timeline: Timeline, rows: Ints) -> Floats:
        """(rows, components) coordinates of a timeline's windows."""
        points = np.empty((len(rows), self.axes.shape[1]), dtype=np.float32)
        step = max(1, _VALUES_AT_ONCE // len(self.centre))
        for first in range(0, len(rows), step):
            scaled = (timeline.features(rows[first : first + step]) - self.centre) / self.scale
            points[first : first + step] = scaled.clip(-_LIMIT, _LIMIT) @ self.axes
        return points
