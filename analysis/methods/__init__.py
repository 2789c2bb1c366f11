"""The methods a user can pick. A new one is a folder here and a line in `analysis.registry`."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from analysis.base import Method
from analysis.errors import InputError
from analysis.registry import Catalog, method_packages, plugins

__all__ = ["METHODS", "Method", "get_method"]

_OWN = {package.METHOD.name: package.METHOD for package in method_packages()}
METHODS: Catalog[type[Method]] = Catalog(_OWN.copy, "methods")


def get_method(name: str, settings: Mapping[str, Any] | None = None) -> Method:
    """A method with its settings, checked.

    Parameters
    ----------
    name
        A key of `METHODS`.
    settings
        Values by field name; the others keep their defaults. Each field's `metadata` holds its
        label, with the unit, and the values that it allows.

    Raises
    ------
    InputError
        If the method or a setting is unknown, or a value is not allowed.

    Examples
    --------
    >>> get_method("detect", {"smoothing_s": 3}).smoothing_s
    3.0
    >>> get_method("detect", {"smoothing_s": 90})
    Traceback (most recent call last):
    analysis.errors.InputError: smoothing_s must be a number from 0 to 60.
    """
    if name not in METHODS:
        if skipped := next((p for p in plugins() if p.problem and p.entry == name), None):
            raise InputError(
                f'The method "{name}" of {skipped.origin} could not be loaded. '
                "The command `methods` says why."
            )
        raise InputError(f'There is no method "{name}". Choose from {", ".join(METHODS)}.')
    known = [part.name for part in fields(METHODS[name])]
    if unknown := sorted(set(settings or ()) - set(known)):
        raise InputError(f'{name} has no setting "{unknown[0]}". It has {", ".join(known)}.')
    return METHODS[name](**(settings or {}))
