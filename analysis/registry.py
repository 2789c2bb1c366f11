"""The one list of our methods, and those of other packages. The rest is in a method's package.

| Module     | Holds                                                  |
|------------|--------------------------------------------------------|
| `__init__` | `METHOD`, its subclass of `Method`                     |
| `features` | `FAMILIES`, its own features by versioned name, if any |
| `stored`   | Its own subclasses of `StoredClassifier`, if any       |
| `studies`  | `STUDIES`, its paper's experiments, if any             |

Packages are named and not imported, since they build on the code that looks things up here.
Other packages are not even looked for until a name is asked for that is not ours, or a full list.
"""

import threading
from collections.abc import Callable, Iterator, Mapping, MutableMapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any, Literal, TypeVar

Value = TypeVar("Value")

ENTRY_POINT_GROUP = "seizureweb.methods"
METHOD_PACKAGES = (
    "analysis.methods.detect",
    "analysis.methods.predict",
    "analysis.methods.advisory_svm",
    "analysis.methods.channel_svm",
    "analysis.methods.subspace_ensemble",
    "analysis.methods.band_knn",
    "analysis.methods.hilbert_bayes",
)


def method_packages() -> Iterator[ModuleType]:
    return map(import_module, METHOD_PACKAGES)


def method_modules(name: str) -> Iterator[ModuleType]:
    """The module of that name, from each method that has one."""
    for package in METHOD_PACKAGES:
        if find_spec(f"{package}.{name}"):
            yield import_module(f"{package}.{name}")


@dataclass(frozen=True)
class Plugin:
    """What one entry point brings, by name. One with a `problem` is skipped, and brings nothing."""

    entry: str
    package: str
    version: str
    methods: Mapping[str, Any] = field(default_factory=dict)
    families: Mapping[str, Any] = field(default_factory=dict)
    studies: Mapping[str, Any] = field(default_factory=dict)
    problem: str = ""

    @property
    def origin(self) -> str:
        return f"{self.package} {self.version}"


class _Plugins:
    """Loaded once a process. While one is being loaded, it sees those that came before it."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._found: list[Plugin] = []
        self._busy = self._complete = False

    def __call__(self) -> list[Plugin]:
        with self._lock:
            if not (self._complete or self._busy):
                self._busy = True
                try:
                    self._complete = import_module("analysis.plugins.loading").load(self._found)
                finally:
                    self._busy = False
            return list(self._found)


plugins = _Plugins()


def skipped_plugins() -> list[str]:
    """A sentence for each, with its reason. That can quote a path, so it is for admins."""
    return [f'"{p.entry}" of {p.origin} is skipped. {p.problem}' for p in plugins() if p.problem]


def origin_of(name: str) -> str:
    """Where a method comes from: "PACKAGE VERSION" if from another package, and else "".

    Parameters
    ----------
    name
        A key of `METHODS`.
    """
    origin: str = import_module("analysis.methods").METHODS.origin_of(name)
    return origin


class Catalog(MutableMapping[str, Value]):
    """Our methods, features or studies by name, and then those of other packages."""

    def __init__(
        self, own: Callable[[], dict[str, Value]], part: Literal["methods", "families", "studies"]
    ) -> None:
        self._gather, self._part = own, part

    @cached_property
    def own(self) -> dict[str, Value]:
        return self._gather()

    def origin_of(self, name: str) -> str:
        others = () if name in self.own else plugins()
        return next((p.origin for p in others if name in getattr(p, self._part)), "")

    def copy(self) -> dict[str, Value]:
        every = dict(self.own)
        for plugin in plugins():
            every |= {k: v for k, v in getattr(plugin, self._part).items() if k not in every}
        return every

    def __getitem__(self, name: str) -> Value:
        return self.own[name] if name in self.own else self.copy()[name]

    def __setitem__(self, name: str, value: Value) -> None:
        self.own[name] = value

    def __delitem__(self, name: str) -> None:
        del self.own[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.copy())

    def __len__(self) -> int:
        return len(self.copy())

    def __or__(self, other: Mapping[str, Value]) -> dict[str, Value]:
        return {**self, **other}

    def __ror__(self, other: Mapping[str, Value]) -> dict[str, Value]:
        return {**other, **self}

    def __repr__(self) -> str:
        return repr(self.copy())
