"""The compiled loop behind `butterworth_power.band_powers`."""

from numba import njit

from analysis.arrays import Floats


@njit(cache=True, nogil=True, fastmath=True)
def _mean_square(x: Floats, offset: float, sections: Floats, lead: int) -> float:
    """Two sections in transposed direct form. Low bands at high rates need double precision."""
    b0, b1, b2, _, a1, a2 = sections[0]
    d0, d1, d2, _, c1, c2 = sections[1]
    u1 = u2 = v1 = v2 = total = 0.0
    for i in range(len(x)):
        sample = x[i] - offset
        halfway = b0 * sample + u1
        u1, u2 = b1 * sample + u2 - a1 * halfway, b2 * sample - a2 * halfway
        filtered = d0 * halfway + v1
        v1, v2 = d1 * halfway + v2 - c1 * filtered, d2 * halfway - c2 * filtered
        if i >= lead:
            total += filtered * filtered
    return total / (len(x) - lead)


@njit(cache=True, nogil=True)
def fill_band_powers(windows: Floats, filters: Floats, lead: int, powers: Floats) -> None:
    for row in range(len(windows)):
        x = windows[row]
        total = 0.0
        for sample in x:
            total += sample
        for band in range(len(filters)):
            powers[row, band] = _mean_square(x, total / len(x), filters[band], lead)
