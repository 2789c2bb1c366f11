"""Reads the signatures and members of names of `analysis`."""

import dataclasses
import inspect
import pkgutil
import re
from collections.abc import Mapping


def add_library(interface, names):
    for name in names:
        try:
            value = pkgutil.resolve_name(name)
        except (ImportError, AttributeError):
            continue
        path = (f"library {name}",)
        interface.add(*path)
        if inspect.isclass(value):
            add_parameters(interface, path, value)
            _add_members(interface, path, value)
        elif callable(value):
            add_parameters(interface, path, value)
            if _is_ours(result := inspect.signature(value).return_annotation):
                _add_members(interface, (*path, "result"), result)
        elif isinstance(value, Mapping):
            for key in value:
                interface.add(*path, str(key))


def add_parameters(interface, path, function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # an exception that takes whatever it is given
        return
    for position, given in enumerate(p for p in parameters if p.name not in ("self", "cls")):
        if given.kind in (given.VAR_POSITIONAL, given.VAR_KEYWORD):
            interface.add(*path, f"{given.kind.description} parameters")
            continue
        parameter = (*path, f"parameter {given.name}")
        interface.add(*parameter, required=given.default is given.empty)
        if given.kind != given.KEYWORD_ONLY:
            interface.add(*parameter, f"at position {position}")
        if given.kind != given.POSITIONAL_ONLY:
            interface.add(*parameter, "by name")


def _is_ours(value):
    return inspect.isclass(value) and value.__module__.startswith("analysis.")


def _add_members(interface, path, cls):
    names = set(dir(cls))
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    for base in cls.__mro__[1:]:
        if issubclass(base, Exception):
            interface.add(*path, f"caught as {base.__name__}")
    for base in filter(_is_ours, cls.__mro__):
        names |= {*inspect.get_annotations(base), *_assigned_attributes(base)}
    for name in (name for name in names if not name.startswith("_") or _is_operator(name)):
        interface.add(*path, name)
        member = getattr(cls, name, None)
        if callable(member) and inspect.isroutine(member) and not name.startswith("_"):
            interface.add(*path, name, "called")
            add_parameters(interface, (*path, name), member)


def _is_operator(name):
    return name in ("__call__", "__enter__", "__getitem__", "__iter__", "__len__")


def _assigned_attributes(cls):
    return re.findall(r"\bself\.(\w+)(?=[\w., ]*(?::[^=\n]+)? = )", inspect.getsource(cls))
