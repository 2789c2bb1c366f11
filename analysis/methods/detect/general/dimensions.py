"""The band and the sizes of the general detector's measures."""

import numpy as np

WINDOW_S = 2.0
# Cosine k of a window has k / 4 Hz. The first 128 make a waveform at 64 Hz.
COSINE_HZ = np.arange(128) / (2 * WINDOW_S)
PASS_BAND = np.clip(COSINE_HZ - 0.25, 0, 1) * np.clip((30 - COSINE_HZ) / 6, 0, 1)
EDGE, SAMPLES = 4, 120  # strong mains hum leaks into a window's edges, so they are cut off
BINS, ENVELOPE_BINS, LAGS = 56, 24, np.arange(2, 42)  # of 0.5 Hz, and of 1/64 s
COUNT = 2 * BINS + len(LAGS) + ENVELOPE_BINS + 9
FLAT = -20.0  # in place of the log amplitude and the log odds, for a channel that has no signal
