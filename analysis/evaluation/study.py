"""A study repeats one of a paper's own experiments on a patient, and gives charts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from analysis.base import Method
from analysis.charts import Chart
from analysis.patient import Patient


@dataclass(frozen=True)
class StudyInput:
    method: Method
    patient: Patient
    others: Sequence[Patient] = ()  # given only to a study with `uses_others`
    moment: tuple[str, float] | None = (
        None  # a recording's name and a time in it, if one was chosen
    )
    on_progress: Callable[[float], None] = lambda share: None


@dataclass(frozen=True)
class Study:
    name: str
    title: str
    method: str  # empty for a study that takes any method
    run: Callable[[StudyInput], list[Chart]]
    uses_others: bool = False
    uses_moment: bool = False
