"""Simulated patients. They show that the machinery works, not that it works on people."""

from analysis.simulation.patient import SimulatedFile, SimulatedPatient

__all__ = ["SimulatedFile", "SimulatedPatient"]
