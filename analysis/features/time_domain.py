"""The released import path of `time_features`."""

from analysis.methods.advisory_svm.time_domain import time_features

__all__ = ["time_features"]
