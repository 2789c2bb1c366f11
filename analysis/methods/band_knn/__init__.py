"""The detector of Zazzaro and Pavone 2022."""

from analysis.methods.band_knn.method import BandKnn

__all__ = ["METHOD", "BandKnn"]

METHOD = BandKnn
