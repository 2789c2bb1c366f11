"""Why a model raised an alarm: the channels that drove it, and the events most like it."""

import numpy as np

from analysis.arrays import Floats
from analysis.model import Model


def _quantiles(windows: Floats, *shares: float) -> list[Floats]:
    """Of each feature, as `np.quantile` gives them. Sorting is several times quicker than that."""
    ordered, last = np.sort(windows, axis=0), len(windows) - 1
    found = []
    for row, rest in (divmod(share * last, 1) for share in shares):
        below, above = ordered[int(row)], ordered[min(last, int(row) + 1)]
        found.append(below + rest * (above - below))
    return found


def channel_shares(model: Model, event: Floats, background: Floats) -> dict[str, float]:
    """Each channel's share in the rise of the log odds from `background` windows to `event`'s.

    It is the mean of what the channel adds alone and what is lost without it. The first finds
    channels that say the same as others, and the second those that count only together.

    Both arrays are (windows, features). The shares sum to 1, or are all 0, and the largest is
    first.
    """
    usual = np.broadcast_to(_quantiles(background, 0.5)[0], event.shape)
    width, classifier = len(model.spec.layout.names), model.classifier.against(background)

    def mean_log_odds(features: Floats) -> float:
        return float(classifier.log_odds(features).mean())

    whole, none, effects = mean_log_odds(event), mean_log_odds(usual), {}
    for number, channel in enumerate(model.spec.channels):
        own = np.arange(event.shape[1]) // width == number
        alone = mean_log_odds(np.where(own, event, usual)) - none
        lost = whole - mean_log_odds(np.where(own, usual, event))
        effects[channel] = max(0.0, (alone + lost) / 2)
    total = sum(effects.values()) or 1.0
    return {name: effects[name] / total for name in sorted(effects, key=lambda n: -effects[n])}


def similarities(event: Floats, others: list[Floats], background: Floats) -> list[float]:
    """From -1 to 1: whether each of `others` departs from the background as `event` does.

    Every array is (windows, features).
    """
    low, usual, high = _quantiles(background, 0.25, 0.5, 0.75)
    spread = np.where(high > low, high - low, np.inf)

    def direction(windows: Floats) -> Floats:
        departure = np.clip((windows - usual) / spread, -8, 8).mean(axis=0)
        return np.asarray(departure / (np.linalg.norm(departure) or 1.0))

    own = direction(event)
    return [float(own @ direction(other)) for other in others]
