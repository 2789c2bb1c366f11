"""The released import path of `SubsetSearch`."""

from analysis.methods.channel_svm.subset_search import SubsetSearch

__all__ = ["SubsetSearch"]
