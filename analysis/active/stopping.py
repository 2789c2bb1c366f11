"""When to stop asking: the criterion of Karuppiah Ramachandran et al. 2018, section 3.4.2."""

from collections.abc import Sequence

ROUNDS = 5
# Confidence crowds against 1, so change is measured on the doubt that is left, as a ratio.
DOUBT_RATIO = 2.0
NEGLIGIBLE_DOUBT = 1e-4
# A steady confidence below this is a model that is stuck, and not one that is done.
MIN_CONFIDENCE = 0.8


def has_settled(history: Sequence[float]) -> bool:
    """Whether `Queries.lowest_confidence`, given for each round so far, has stopped changing.

    The first round does not count, since no answer had reached its model.
    """
    recent = history[1:][-ROUNDS:]
    if len(recent) < ROUNDS or min(recent) < MIN_CONFIDENCE:
        return False
    doubts = [max(1 - confidence, NEGLIGIBLE_DOUBT) for confidence in recent]
    return max(doubts) <= DOUBT_RATIO * min(doubts)
