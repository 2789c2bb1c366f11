"""Whether EDF+ headers are of different people. What they say of a person goes no further."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from analysis.io.edf.header import BLOCK_BYTES, looks_like_edf

_PATIENT_FIELD = re.compile(rb"(\S+) ([MFX]) (\d\d-[A-Z]{3}-\d{4}|X) (\S+)")


class _Person(NamedTuple):
    code: bytes
    sex: bytes
    born: bytes
    name: bytes


def of_different_people(paths: Iterable[Path]) -> tuple[Path, Path] | None:
    """Two files that differ in code or name, and in sex or date of birth too.

    One of those alone is not enough: recorders number studies, and anonymizers shift dates.
    """
    seen: dict[_Person, Path] = {}
    for path in paths:
        if (person := _person_in(path)) is None or person in seen:
            continue
        for other, other_path in seen.items():
            code, sex, born, name = (
                ours != theirs and b"X" not in (ours, theirs)
                for ours, theirs in zip(person, other, strict=True)
            )
            if (code or name) and (sex or born):
                return other_path, path
        seen[person] = path
    return None


def _person_in(path: Path) -> _Person | None:
    with path.open("rb") as file:
        head = file.read(BLOCK_BYTES)
    found = _PATIENT_FIELD.match(head[8:88].upper()) if looks_like_edf(head) else None
    return _Person(*found.groups()) if found else None
