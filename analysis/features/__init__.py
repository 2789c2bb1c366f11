"""Features of EEG windows, a module per family."""

from analysis.features.extraction import FeatureSpec, MissingChannelsError, extract_features

__all__ = ["FeatureSpec", "MissingChannelsError", "extract_features"]
