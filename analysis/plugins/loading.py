"""Imports what the entry points name. Whatever goes wrong skips that one, and nothing else."""

import sys
from collections.abc import Iterator
from contextlib import redirect_stdout
from dataclasses import replace
from importlib import import_module
from importlib.metadata import EntryPoint, distributions
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from analysis.plugins import checks
from analysis.registry import ENTRY_POINT_GROUP, Catalog, Plugin


def load(found: list[Plugin]) -> bool:
    """Add those that `found` lacks. False if one has to wait, as it is itself being imported."""
    is_complete = True
    for plugin, entry in _entry_points():
        if any((known.package, known.entry) == (plugin.package, plugin.entry) for known in found):
            continue
        place = len(found)
        try:
            with redirect_stdout(sys.stderr):  # a command's standard output may be JSON
                modules = _modules_of(entry)
                if any(map(_is_being_imported, modules)):
                    is_complete = False
                    continue
                # Its own features must be known before its method can be tried.
                found.append(_contents(plugin, entry, modules))
                checks.try_method(*found[place].methods.values())
        except checks.UnusableError as error:
            found[place:] = [replace(plugin, problem=str(error))]
        except (Exception, SystemExit) as error:
            found[place:] = [replace(plugin, problem=f"It raised {type(error).__name__}: {error}")]
    return is_complete


def _entry_points() -> list[tuple[Plugin, EntryPoint]]:
    """In the order of their names, so that every process skips the same of two rivals."""
    first: dict[str, list[tuple[Plugin, EntryPoint]]] = {}
    for distribution in distributions():
        # `entry_points()` would give up at any package whose list is damaged.
        try:
            if entries := distribution.entry_points.select(group=ENTRY_POINT_GROUP):
                name, version = distribution.name, distribution.version
                first.setdefault(name, [(Plugin(e.name, name, version), e) for e in entries])
        except (TypeError, ValueError, KeyError, OSError):
            continue
    pairs = [pair for own in first.values() for pair in own]
    return sorted(pairs, key=lambda pair: (str(pair[0].package), pair[0].entry))


def _modules_of(entry: EntryPoint) -> list[ModuleType]:
    """The one that it names, and in a package those that ours have too."""
    modules = [named := import_module(entry.module)]
    if hasattr(named, "__path__") and not _is_being_imported(named):
        parts = (f"{entry.module}.{part}" for part in ("features", "stored", "studies"))
        modules += [import_module(part) for part in parts if find_spec(part)]
    return modules


def _is_being_imported(module: ModuleType) -> bool:
    """The import system sets this flag on a module whose last line has not run yet."""
    return bool(getattr(module.__spec__, "_initializing", False))


def _contents(plugin: Plugin, entry: EntryPoint, modules: list[ModuleType]) -> Plugin:
    method = entry.load()
    if isinstance(method, ModuleType):
        if not hasattr(method, "METHOD"):
            raise checks.UnusableError(f"The module {method.__name__} has no METHOD.")
        method = method.METHOD
    checks.require_method(method)
    families = {
        name: family
        for listed in _values_of("FAMILIES", modules)
        for name, family in dict(listed).items()
    }
    studies = [study for listed in _values_of("STUDIES", modules) for study in listed]
    checks.require_families(families)
    checks.require_studies(studies)
    by_name = {study.name: study for study in studies}
    return replace(plugin, methods={method.name: method}, families=families, studies=by_name)


def _values_of(name: str, modules: list[ModuleType]) -> Iterator[Any]:
    """Without our own lists, which a module may have imported under the same name."""
    values = (getattr(module, name) for module in modules if hasattr(module, name))
    return (value for value in values if not isinstance(value, Catalog))
