"""What the general detector's network is told about a window: shapes, and no absolute amplitude.

Training uses these very functions, so the network meets the same numbers when it scores.
"""

from functools import cache

import numpy as np

from analysis.arrays import Floats, Mask

WINDOW_S = 2.0
# Cosine k of a window has k / 4 Hz. The first 128 make a waveform at 64 Hz.
COSINE_HZ = np.arange(128) / (2 * WINDOW_S)
_PASS_BAND = np.clip(COSINE_HZ - 0.25, 0, 1) * np.clip((30 - COSINE_HZ) / 6, 0, 1)
_EDGE, _SAMPLES = 4, 120  # strong mains hum leaks into a window's edges, so they are cut off
_BINS, _ENVELOPE_BINS, _LAGS = 56, 24, np.arange(2, 42)  # of 0.5 Hz, and of 1/64 s
_FLAT_UV = 0.2
_FLOOR = 0.01  # keeps logarithms and ratios finite
COUNT = 2 * _BINS + len(_LAGS) + _ENVELOPE_BINS + 9


def _cosines(samples: int) -> Floats:
    """(samples, cosines) of the discrete cosine transform; 0 above the Nyquist frequency."""
    orders = np.arange(len(COSINE_HZ))
    waves = np.cos(np.pi * (np.arange(samples)[:, None] + 0.5) * orders / samples)
    return np.asarray(waves * (orders < samples))


@cache
def to_cosines(samples: int) -> Floats:
    """The matrix from a window of any rate to the µV of its cosines from 1 to 27 Hz."""
    return (_cosines(samples) * _PASS_BAND * 2 / samples).astype(np.float32)


TO_WAVEFORM = np.ascontiguousarray(_cosines(128).T[:, _EDGE:-_EDGE], dtype=np.float32)


@cache
def _filter(samples: int) -> Floats:
    return to_cosines(samples) @ TO_WAVEFORM


def waveforms(windows: Floats) -> Floats:
    """(..., samples) µV at any rate to (..., 120) µV at 64 Hz, from each window alone."""
    rows = windows.reshape(-1, windows.shape[-1])
    # An offset of many millivolts would cost precision.
    filtered = (rows - rows[:, :1]).astype(np.float32, copy=False) @ _filter(rows.shape[1])
    return np.asarray(filtered.reshape(*windows.shape[:-1], _SAMPLES))


def _fourier(bins: int) -> Floats:
    angles = np.outer(np.arange(_SAMPLES), np.arange(1, bins + 1)) * np.pi / 64
    taper = np.sqrt(np.hanning(_SAMPLES + 2)[1:-1, None]) / 8
    return np.stack([np.cos(angles) * taper, np.sin(angles) * taper]).astype(np.float32)


_SPECTRUM, _ENVELOPE = _fourier(_BINS), _fourier(_ENVELOPE_BINS)
_ORDERS = np.arange(1, _BINS + 1, dtype=np.float32)[:, None]
_TO_LAGS = np.cos(_LAGS[:, None] * _ORDERS.T * np.pi / 64).astype(np.float32)


def measure(waves: Floats) -> tuple[Floats, Floats, Mask]:
    """From (..., 120) `waveforms`: the measures, the ln µV RMS, and which are not flat.

    The measures are (..., `COUNT`): the log spectrum; the spectrum with its usual fall taken out,
    and the autocorrelation that follows from that; the spectrum of the slope's size, in which
    repeated spikes show; four moments each of the signal and its slope; and their ratio in size.
    """
    shape = waves.shape[:-1]
    # With time as the first axis, sums over it run along whole rows, which is much quicker.
    signal = np.array(waves.reshape(-1, _SAMPLES).T, dtype=np.float32, order="C")
    live = _mean_product(signal, signal) > _FLAT_UV**2
    signal[:, ~live] = 0
    slope = np.zeros_like(signal)
    np.subtract(signal[1:], signal[:-1], out=slope[1:])
    sizes = np.sqrt(np.stack([_mean_product(x, x) for x in (signal, slope)]) + _FLOOR)
    signal /= sizes[0]
    slope /= sizes[1]

    power = _power(_SPECTRUM, signal)
    flattened = power * _ORDERS
    flattened /= flattened.sum(axis=0) + _FLOOR
    steepness = np.abs(slope)
    steepness -= steepness.mean(axis=0)
    levels = np.log(sizes)
    measures = np.vstack(
        [
            np.log(power + _FLOOR),
            np.sqrt(flattened),
            _TO_LAGS @ flattened,
            np.log(_power(_ENVELOPE, steepness) + _FLOOR),
            *_moments(signal),
            *_moments(slope),
            levels[1] - levels[0],
        ]
    )
    return measures.T.reshape(*shape, COUNT), levels[0].reshape(shape), live.reshape(shape)


def _mean_product(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("tw,tw->w", first, second) / len(first))


def _power(fourier: Floats, signal: Floats) -> Floats:
    return np.asarray(np.square(fourier[0].T @ signal) + np.square(fourier[1].T @ signal))


def _moments(signal: Floats) -> list[Floats]:
    """Skewness without its sign, log kurtosis, mean size, and the weakest quarter's log power."""
    squares = np.square(signal)
    weakest = squares.reshape(4, _SAMPLES // 4, -1).mean(axis=1).min(axis=0)
    return [
        np.abs(_mean_product(squares, signal)),
        np.log(_mean_product(squares, squares) + _FLOOR),
        np.abs(signal).mean(axis=0),
        np.log(weakest + _FLOOR),
    ]
