"""The general detector: a small network that comes trained, and judges one channel at a time."""
