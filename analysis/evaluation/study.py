"""A study repeats one of a paper's own experiments on a patient, and gives charts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from analysis.base import Method
from analysis.charts import Chart
from analysis.errors import InputError
from analysis.patient import Patient


@dataclass(frozen=True)
class StudyInput:
    """What a study is run on.

    Attributes
    ----------
    method
        With its settings. It must be the study's own, if `Study.method` names one.
    patient
        Whose recordings are studied.
    others
        Further patients, given only to a study with `uses_others`.
    moment
        A recording's name and seconds from its first sample, for a study with `uses_moment`. With
        None, the study chooses.
    on_progress
        Called with the share done, from 0 to 1.
    """

    method: Method
    patient: Patient
    others: Sequence[Patient] = ()
    moment: tuple[str, float] | None = None
    on_progress: Callable[[float], None] = lambda share: None


@dataclass(frozen=True)
class Study:
    """An experiment that can be run on a patient.

    Attributes
    ----------
    name, title
        Its key in `STUDIES`, and what the user sees.
    method
        The name of the method that it needs; empty if it takes any.
    run
        Carries it out. Raises `MissingDataError` if the patient has too little data.
    uses_others, uses_moment
        Whether it reads `StudyInput.others`, and `StudyInput.moment`.
    any_classifier
        Whether a study of one method also runs on that method `with_classifier`. If not, it
        refuses, since it would measure the method's own.
    """

    name: str
    title: str
    method: str
    run: Callable[[StudyInput], list[Chart]]
    uses_others: bool = False
    uses_moment: bool = False
    any_classifier: bool = False

    def __post_init__(self) -> None:
        if self.method and not self.any_classifier:
            object.__setattr__(self, "run", partial(_with_own_classifier, self.name, self.run))


def _with_own_classifier(
    name: str, run: Callable[[StudyInput], list[Chart]], given: StudyInput
) -> list[Chart]:
    if given.method.given_classifier:
        raise InputError(
            f"The study {name} is about the classifier that {given.method.name} has of its own, so "
            f"it cannot use {given.method.given_classifier}. Run it without with_classifier."
        )
    return run(given)
