"""Each paper's own studies, from its method's folder, and the label studies."""

from analysis.active import studies as label_studies
from analysis.errors import InputError
from analysis.evaluation.study import Study, StudyInput
from analysis.registry import Catalog, method_modules

__all__ = ["STUDIES", "Study", "StudyInput", "get_study"]

_OWN = {
    study.name: study
    for module in (*method_modules("studies"), label_studies)
    for study in module.STUDIES
}
STUDIES: Catalog[Study] = Catalog(_OWN.copy, "studies")


def get_study(name: str) -> Study:
    """Look up a study. `Study.run` carries it out.

    Parameters
    ----------
    name
        A key of `STUDIES`.

    Raises
    ------
    InputError
        If there is no such study. The message lists those there are.
    """
    if name not in STUDIES:
        raise InputError(f'There is no study "{name}". Choose from {", ".join(STUDIES)}.')
    return STUDIES[name]
