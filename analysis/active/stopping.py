"""When to stop asking: the criterion of Karuppiah Ramachandran et al. 2018, section 3.4.2."""

from collections.abc import Sequence

ROUNDS = 5
MAX_CHANGE = 0.02
# Confidence crowds against 1, so change is also measured on the doubt that is left, as a ratio.
DOUBT_RATIO = 2.0
# Noise goes both ways. Doubt that only ever moves one way must stay within this ratio.
DRIFT_RATIO = 1.1
NEGLIGIBLE_DOUBT = 1e-4
# A steady confidence below this is a model that is stuck, and not one that is done.
MIN_CONFIDENCE = 0.8


def has_settled(history: Sequence[float]) -> bool:
    """Whether `Queries.lowest_confidence`, given for each round so far, has stayed the same.

    The first round does not count, since no answer had reached its model.
    """
    recent = history[1:][-ROUNDS:]
    if len(recent) < ROUNDS or min(recent) < MIN_CONFIDENCE:
        return False
    doubts = [max(1 - confidence, NEGLIGIBLE_DOUBT) for confidence in recent]
    drifts = sorted(doubts) in (doubts, doubts[::-1])
    least, most = min(doubts), max(doubts)
    return most <= min(least + MAX_CHANGE, least * (DRIFT_RATIO if drifts else DOUBT_RATIO))
