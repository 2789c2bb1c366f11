"""Calibration for few positive episodes: anchored on the negatives, of which there are many."""

import numpy as np

from analysis.arrays import Floats, Mask

# In standard deviations of the negatives. These are AUCs of 0.76 and 0.92.
_SEPARATION_RANGE = (1.0, 2.0)


def fit_anchored(decisions: Floats, positive: Mask) -> tuple[float, float]:
    """Slope and intercept of the log odds at equal priors, from held-out decisions.

    The classes are taken as Gaussians with the negatives' spread. A few episodes say little
    about the distance between them, so it is held within a range that keeps models comparable.
    """
    centre, spread = float(decisions[~positive].mean()), float(decisions[~positive].std())
    if spread < 1e-9:
        spread = float(decisions.std())
    if spread < 1e-9:
        return 0.0, 0.0
    measured = (decisions[positive].mean() - centre) / spread
    separation = float(np.clip(measured, *_SEPARATION_RANGE))
    slope = separation / spread
    return slope, -slope * centre - separation**2 / 2
