"""Cooper and Herskovits's K2 search for the structure of a discrete Bayesian network."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import gammaln

from analysis.arrays import Ints

# No training set fills a larger table, and it would have to be stored.
_MAX_CELLS = 2**16


def count_table(states: Ints, sizes: Sequence[int], family: Sequence[int]) -> Ints:
    """How often each combination occurs, with one axis for each variable of `family`.

    `states` is (variables, rows), and variable v counts from 0 to below `sizes[v]`.
    """
    cells = states[family[0]]
    for variable in family[1:]:
        cells = cells * sizes[variable] + states[variable]
    shape = [sizes[variable] for variable in family]
    return np.bincount(cells, minlength=math.prod(shape)).reshape(shape)


def k2_score(counts: Ints) -> float:
    """The log probability of a node's data given its parents. Its own axis is the last."""
    size = counts.shape[-1]
    per_setting = gammaln(size) - gammaln(counts.sum(axis=-1) + size)
    return float(per_setting.sum() + gammaln(counts + 1).sum())


def k2_parents(states: Ints, sizes: Sequence[int], node: int, most_parents: int) -> list[int]:
    """Start from variable 0, the class, and add the earlier variable that helps most, if any."""
    parents = [0]
    score = k2_score(count_table(states, sizes, [0, node]))
    while len(parents) < most_parents:
        cells = math.prod(sizes[variable] for variable in [*parents, node])
        scores = {
            other: k2_score(count_table(states, sizes, [*parents, other, node]))
            for other in range(node)
            if other not in parents and cells * sizes[other] <= _MAX_CELLS
        }
        best = max(scores, key=scores.__getitem__, default=None)
        if best is None or scores[best] <= score + 1e-9:
            break
        parents.append(best)
        score = scores[best]
    return parents
