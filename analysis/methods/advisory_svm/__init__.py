"""The predictor of Karuppiah Ramachandran et al. 2018."""

from analysis.methods.advisory_svm.method import AdvisorySvm

__all__ = ["METHOD", "AdvisorySvm"]

METHOD = AdvisorySvm
