"""Each paper's own studies, in a module per method."""

from importlib import import_module
from importlib.util import find_spec

from analysis.errors import InputError
from analysis.studies.base import Study, StudyInput

__all__ = ["STUDIES", "Study", "StudyInput", "get_study"]

STUDIES: dict[str, Study] = {
    study.name: study
    for module in (
        "advisory_svm",
        "channel_svm",
        "subspace_ensemble",
        "band_knn",
        "hilbert_bayes",
        "labels",
    )
    if find_spec(f"analysis.studies.{module}")
    for study in import_module(f"analysis.studies.{module}").STUDIES
}


def get_study(name: str) -> Study:
    if name not in STUDIES:
        raise InputError(f'There is no study "{name}". Choose from {", ".join(STUDIES)}.')
    return STUDIES[name]
