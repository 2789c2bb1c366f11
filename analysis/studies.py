"""Each paper's own studies, in a module per method, and the label studies."""

from analysis.active import studies
from analysis.errors import InputError
from analysis.evaluation.study import Study, StudyInput
from analysis.methods.advisory_svm import studies as advisory_svm
from analysis.methods.band_knn import studies as band_knn
from analysis.methods.channel_svm import studies as channel_svm
from analysis.methods.hilbert_bayes import studies as hilbert_bayes
from analysis.methods.subspace_ensemble import studies as subspace_ensemble

__all__ = ["STUDIES", "Study", "StudyInput", "get_study"]

STUDIES: dict[str, Study] = {
    study.name: study
    for module in (advisory_svm, channel_svm, subspace_ensemble, band_knn, hilbert_bayes, studies)
    for study in module.STUDIES
}


def get_study(name: str) -> Study:
    if name not in STUDIES:
        raise InputError(f'There is no study "{name}". Choose from {", ".join(STUDIES)}.')
    return STUDIES[name]
