"""What every form of seizure list is read into."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ListedSeizure:
    file: str
    onset_s: float
    duration_s: float
    row: int


@dataclass(frozen=True)
class SeizureList:
    seizures: tuple[ListedSeizure, ...]
    files: tuple[str, ...]  # every file named, seizure-free ones included
    warnings: tuple[str, ...] = ()
