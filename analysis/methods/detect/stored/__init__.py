"""The classifiers of `detect` and of the first-day detectors, as plain arrays."""

from analysis.methods.detect.stored import novelty, stages

__all__ = ["novelty", "stages"]
