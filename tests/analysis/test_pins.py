"""`pip install -c requirements.txt ".[services]"`, as the manual has it, must find a solution."""

import tomllib
from importlib import metadata

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.needs import ROOT


def test_the_pins_meet_all_that_the_product_and_its_extras_require():
    """`pip install -r`, which sets up the tests, never looks at what an extra requires."""
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    pins = [line.split("==") for line in lines if not line.startswith("#")]
    pinned = {canonicalize_name(name): version for name, version in pins}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = project["dependencies"] + project["optional-dependencies"]["services"]
    waiting, needed = set(map(Requirement, declared)), set()
    while waiting:
        needed.add(one := waiting.pop())
        extras = [{"extra": extra} for extra in ("", *one.extras)]
        for other in map(Requirement, metadata.requires(one.name) or []):
            if other not in needed and (
                not other.marker or any(map(other.marker.evaluate, extras))
            ):
                waiting.add(other)

    assert len(needed) > len(declared)
    assert [one for one in needed if pinned[canonicalize_name(one.name)] not in one.specifier] == []
