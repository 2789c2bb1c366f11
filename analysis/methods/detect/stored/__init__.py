"""The classifiers of `detect` and of the first-day detectors, as plain arrays."""

from analysis.methods.detect.stored import general, novelty, stages

__all__ = ["general", "novelty", "stages"]
