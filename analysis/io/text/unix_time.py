"""Numbers that count from 1970, known by their size."""

from datetime import datetime, timedelta

UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)
# The years 2001 to 2049. Clocks that count from 1900 or 1904 are past that.
_EARLIEST_S, _LATEST_S = 1e9, 2.5e9
_LONGEST_STEP_S = 1.0


def unix_unit_s(first: float, step: float) -> float | None:
    """Seconds in one unit. A device's uptime can be as large, but then rises far too fast."""
    fitting = (u for u in UNITS_S if _EARLIEST_S <= first * u < _LATEST_S)
    return next((unit_s for unit_s in fitting if 0 < step * unit_s <= _LONGEST_STEP_S), None)


def in_utc(unix_s: float) -> datetime:
    return datetime(1970, 1, 1) + timedelta(seconds=unix_s)
