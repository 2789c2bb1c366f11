"""The methods a user can pick. A new one is a module here and an entry in `METHODS`."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from analysis.base import Method
from analysis.errors import InputError
from analysis.methods.advisory_svm.method import AdvisorySvm
from analysis.methods.band_knn.method import BandKnn
from analysis.methods.channel_svm.method import ChannelSvm
from analysis.methods.detect.method import Detect
from analysis.methods.hilbert_bayes.method import HilbertBayes
from analysis.methods.predict.method import Predict
from analysis.methods.subspace_ensemble.method import SubspaceEnsemble

__all__ = ["METHODS", "Method", "get_method"]

_REGISTERED: tuple[type[Method], ...] = (
    Detect,
    Predict,
    AdvisorySvm,
    ChannelSvm,
    SubspaceEnsemble,
    BandKnn,
    HilbertBayes,
)
METHODS = {method.name: method for method in _REGISTERED}


def get_method(name: str, settings: Mapping[str, Any] | None = None) -> Method:
    if name not in METHODS:
        raise InputError(f'There is no method "{name}". Choose from {", ".join(METHODS)}.')
    known = [part.name for part in fields(METHODS[name])]
    if unknown := sorted(set(settings or ()) - set(known)):
        raise InputError(f'{name} has no setting "{unknown[0]}". It has {", ".join(known)}.')
    return METHODS[name](**(settings or {}))
