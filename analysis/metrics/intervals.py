"""Exact 95% intervals, and ratios that may be undefined."""

from scipy.special import betaincinv, gammaincinv

Interval = tuple[float, float]
_TAIL = 0.025


def ratio(numerator: float, denominator: float) -> float | None:
    """None if the denominator is 0."""
    return float(numerator / denominator) if denominator else None


def binomial_interval(hits: int, trials: int) -> Interval | None:
    """Clopper and Pearson's interval for a proportion."""
    if not trials:
        return None
    low = betaincinv(hits, trials - hits + 1, _TAIL) if hits else 0.0
    high = betaincinv(hits + 1, trials - hits, 1 - _TAIL) if hits < trials else 1.0
    return float(low), float(high)


def poisson_interval(events: int, hours: float) -> Interval | None:
    """Garwood's interval for a rate per hour."""
    if not hours:
        return None
    low = gammaincinv(events, _TAIL) if events else 0.0
    return float(low / hours), float(gammaincinv(events + 1, 1 - _TAIL) / hours)
