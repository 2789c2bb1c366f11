"""The predictor of Gabara et al."""

from analysis.methods.channel_svm.method import ChannelSvm

__all__ = ["METHOD", "ChannelSvm"]

METHOD = ChannelSvm
