"""EEG as it is recorded: devices, their streams, and scoring them."""
