"""Released import paths. The code is in the folders of the methods that use it."""

from analysis.methods.channel_svm.channel_ranking import ChannelRanker
from analysis.methods.channel_svm.subset_search import SubsetSearch

__all__ = ["ChannelRanker", "SubsetSearch"]
