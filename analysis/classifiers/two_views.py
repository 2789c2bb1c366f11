"""The released import path of `TwoViewSvm`."""

from analysis.methods.predict.estimator import TwoViewSvm

__all__ = ["TwoViewSvm"]
