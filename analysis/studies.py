"""Each paper's own studies, from its method's folder, and the label studies."""

from analysis.active import studies as label_studies
from analysis.errors import InputError
from analysis.evaluation.study import Study, StudyInput
from analysis.registry import method_modules

__all__ = ["STUDIES", "Study", "StudyInput", "get_study"]

STUDIES: dict[str, Study] = {
    study.name: study
    for module in (*method_modules("studies"), label_studies)
    for study in module.STUDIES
}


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
