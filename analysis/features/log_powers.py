"""Features that begin with log band powers, and the flat channels among them."""

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.features.family import Layout

FLOOR_UV2 = 1e-4  # keeps the logarithm of a flat channel finite
_FLAT_BELOW = np.log10(2 * FLOOR_UV2)


def band_count(layout: Layout) -> int:
    """How many of a channel's features, from the first on, are log powers."""
    return sum(name.startswith("power") for name in layout.names)


def is_live(features: Floats, bands: int) -> Mask:
    """(..., names) to (...): whether the channel carried any signal."""
    return np.asarray(features[..., min(2, bands - 1)] > _FLAT_BELOW)


def live_quantiles(values: Floats, live: Mask, shares: Floats) -> Floats:
    """(rows, members, names) to (rows, shares, names), over the members that are `live`.

    `live` is (rows, members), and `shares` are from 0 to 1. A row with none live uses them all.
    """
    usable = live | ~live.any(axis=1, keepdims=True)
    if not usable.all():
        values = np.where(usable[..., None], values, np.inf)
    ordered = np.ascontiguousarray(values.transpose(0, 2, 1))
    ordered.sort()
    ranks = (shares * (usable.sum(axis=1, keepdims=True) - 1) + 0.5).astype(int)
    return np.asarray(ordered[np.arange(len(values))[:, None], :, ranks])
