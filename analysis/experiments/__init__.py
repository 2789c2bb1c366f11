"""Methods by patients: one call gives every held-out figure, their means and paired tests."""

from analysis.experiments.measuring import Outcome
from analysis.experiments.results import Results
from analysis.experiments.running import run_experiment

__all__ = ["Outcome", "Results", "run_experiment"]
