"""When to stop asking: the criterion of Karuppiah Ramachandran et al. 2018, section 3.4.2."""

from collections.abc import Sequence

ROUNDS = 4
TOLERANCE = 0.01


def has_settled(history: Sequence[float]) -> bool:
    """Whether `Queries.lowest_confidence`, given for each round so far, has stopped changing."""
    recent = history[-ROUNDS:]
    return len(history) > ROUNDS and max(recent) - min(recent) <= TOLERANCE
