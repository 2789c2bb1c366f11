"""The predictor of Ozdemir and Yildirim 2014."""

from analysis.methods.hilbert_bayes.method import HilbertBayes

__all__ = ["METHOD", "HilbertBayes"]

METHOD = HilbertBayes
