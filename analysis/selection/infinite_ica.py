"""The released import path of `InfiniteIca`."""

from analysis.methods.subspace_ensemble.infinite_ica import InfiniteIca

__all__ = ["InfiniteIca"]
