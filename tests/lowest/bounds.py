"""Prints the lower bound of each dependency in pyproject.toml, as a pin for pip."""

import tomllib
from pathlib import Path

from packaging.requirements import Requirement

PYPROJECT = Path(__file__).resolve().parents[2] / "pyproject.toml"


def lower_bounds():
    """Of what builds and runs the product. The development tools are only ever used pinned."""
    declared = tomllib.loads(PYPROJECT.read_text())
    lines = [
        *declared["build-system"]["requires"],
        *declared["project"]["dependencies"],
        *declared["project"]["optional-dependencies"]["services"],
    ]
    return [(needed, _lower_bound(needed)) for needed in map(Requirement, lines)]


def _lower_bound(needed):
    bounds = [limit.version for limit in needed.specifier if limit.operator == ">="]
    if len(bounds) != 1:
        raise ValueError(f'Give "{needed}" one lower bound in pyproject.toml, with >=.')
    return bounds[0]


if __name__ == "__main__":
    for needed, version in lower_bounds():
        needed.specifier = f"=={version}"
        print(needed)
