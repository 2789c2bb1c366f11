"""The default detector."""

from analysis.methods.detect.method import Detect

__all__ = ["METHOD", "Detect"]

METHOD = Detect
