"""The classifiers of `detect` and of the first-day detectors, as plain arrays."""

from analysis.methods.detect.stored import general, novelty, personal, stages

__all__ = ["general", "novelty", "personal", "stages"]
