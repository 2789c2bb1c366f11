"""What kind of signal each channel is."""

SCALP, DEPTH, GRID = "scalp", "depth", "grid"
ECG, EMG, EOG, OTHER = "ECG", "EMG", "EOG", "other"
CHANNEL_TYPES = (SCALP, DEPTH, GRID, ECG, EMG, EOG, OTHER)
