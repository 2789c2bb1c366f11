"""The detector of Hosseini, Hajisami and Pompili."""

from analysis.methods.subspace_ensemble.method import SubspaceEnsemble

__all__ = ["METHOD", "SubspaceEnsemble"]

METHOD = SubspaceEnsemble
