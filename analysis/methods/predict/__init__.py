"""The default predictor."""

from analysis.methods.predict.method import Predict

__all__ = ["METHOD", "Predict"]

METHOD = Predict
