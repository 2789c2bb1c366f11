"""Fits a method, then calibrates it and chooses its operating point on inner folds."""

from analysis.training.fitting import train

__all__ = ["train"]
