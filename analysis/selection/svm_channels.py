"""The released import path of `ChannelRanker`."""

from analysis.methods.channel_svm.channel_ranking import ChannelRanker

__all__ = ["ChannelRanker"]
