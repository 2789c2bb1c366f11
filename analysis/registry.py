"""The one list of methods. All else that a method brings is found in its package.

| Module     | Holds                                                  |
|------------|--------------------------------------------------------|
| `__init__` | `METHOD`, its subclass of `Method`                     |
| `features` | `FAMILIES`, its own features by versioned name, if any |
| `stored`   | Its own subclasses of `StoredClassifier`, if any       |
| `studies`  | `STUDIES`, its paper's experiments, if any             |

Packages are named and not imported, since they build on the code that looks things up here.
"""

from collections.abc import Iterator
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

METHOD_PACKAGES = (
    "analysis.methods.detect",
    "analysis.methods.predict",
    "analysis.methods.advisory_svm",
    "analysis.methods.channel_svm",
    "analysis.methods.subspace_ensemble",
    "analysis.methods.band_knn",
    "analysis.methods.hilbert_bayes",
)


def origin_of(name: str) -> str:
    """The package and its version for a method from another installed package, and else empty."""
    from importlib.metadata import entry_points

    found = entry_points(group="seizureweb.methods", name=name)
    return next((f"{entry.dist.name} {entry.dist.version}" for entry in found if entry.dist), "")


def method_packages() -> Iterator[ModuleType]:
    return map(import_module, METHOD_PACKAGES)


def method_modules(name: str) -> Iterator[ModuleType]:
    """The module of that name, from each method that has one."""
    for package in METHOD_PACKAGES:
        if find_spec(f"{package}.{name}"):
            yield import_module(f"{package}.{name}")
