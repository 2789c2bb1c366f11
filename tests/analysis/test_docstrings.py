"""The library's public functions and classes document their parameters, and their examples run."""

import doctest
import inspect
import re
from dataclasses import dataclass, fields, is_dataclass
from functools import cached_property
from importlib import import_module
from pkgutil import resolve_name
from typing import get_args

import pytest

from analysis.methods import METHODS
from tests.analysis.test_library_page import PAGE

# The library's page names their module in prose.
MENTIONED = ("analysis.streaming:AlarmStream", "analysis.streaming:Follower")


def exported():
    rows = re.findall(r"^\| `(analysis[\w.]*)` \| (.*?) \|", PAGE, flags=re.MULTILINE)
    for path, names in [*rows, ("analysis.alarms", "")]:
        module = import_module(path)
        for name in [*re.findall(r"`(\w+)`", names), *getattr(module, "__all__", ())]:
            yield getattr(module, name)
    yield from map(resolve_name, MENTIONED)
    yield from METHODS.values()


def function_of(member):
    if isinstance(member, property):
        return member.fget
    if isinstance(member, cached_property):
        return member.func
    return getattr(member, "__func__", member)


def methods_of(cls):
    members = (function_of(member) for name, member in vars(cls).items() if name[0] != "_")
    # A lambda here is a field's default.
    return [each for each in members if inspect.isfunction(each) and each.__name__ != "<lambda>"]


def public_api():
    """What is exported, and every class of ours that a caller passes to it or gets from it."""
    found, waiting = set(), list(exported())
    while waiting:
        thing = waiting.pop()
        waiting += thing if isinstance(thing, list) else get_args(thing)
        is_code = inspect.isclass(thing) or inspect.isfunction(thing)
        if is_code and thing.__module__.startswith("analysis.") and thing not in found:
            found.add(thing)
            waiting += inspect.get_annotations(thing).values()
            if inspect.isclass(thing):
                waiting += [*thing.__bases__, *methods_of(thing)]
                waiting += inspect.get_annotations(thing.__init__).values()
    return {f"{thing.__module__}.{thing.__qualname__}": thing for thing in found}


def entries(docstring, title):
    """The names that one numpydoc section describes."""
    pattern = rf"^{title}\n-+\n(.*?)(?:\n\n|\Z)"
    section = re.search(pattern, inspect.cleandoc(docstring or ""), flags=re.DOTALL | re.MULTILINE)
    described = re.findall(r"^(\w.*)\n +\S", section[1] if section else "", flags=re.MULTILINE)
    return {name for line in described for name in line.split(", ")}


def parameters_of(function):
    return set(inspect.signature(function).parameters) - {"self", "cls"}


def docstrings_of(function):
    """Its own, and then those of the methods that it overrides."""
    owner, _, name = function.__qualname__.rpartition(".")
    bases = resolve_name(f"{function.__module__}:{owner}").__mro__[1:] if owner else ()
    overridden = [function_of(vars(base)[name]) for base in bases if name in vars(base)]
    return [each.__doc__ for each in (function, *overridden) if each.__doc__]


def function_faults(function):
    docstrings = docstrings_of(function)
    if not docstrings:
        return ["no docstring"]
    described = {name for docstring in docstrings for name in entries(docstring, "Parameters")}
    actual = parameters_of(function)
    return differences(actual - described, described - actual)


def class_faults(cls):
    # A dataclass without a docstring is given its signature as one.
    if not cls.__doc__ or cls.__doc__.startswith(f"{cls.__name__}("):
        return ["no docstring"]
    attributes = entries(cls.__doc__, "Attributes")
    parameters = entries(cls.__doc__, "Parameters")
    if is_dataclass(cls):
        actual = {part.name for part in fields(cls)}
        labeled_settings = {part.name for part in fields(cls) if part.metadata.get("label")}
        described = labeled_settings.union(*(entries(c.__doc__, "Attributes") for c in cls.__mro__))
        existing = actual | set(inspect.get_annotations(cls))
    else:
        has_constructor = inspect.isfunction(cls.__init__) and cls.__init__.__module__ != "typing"
        actual = parameters_of(cls.__init__) if has_constructor else set()
        described, existing = parameters, set(re.findall(r"self\.(\w+)", inspect.getsource(cls)))
    return differences(actual - described, (parameters - actual) | (attributes - existing))


def differences(omitted, invented):
    return [f"omits {n}" for n in sorted(omitted)] + [f"invents {n}" for n in sorted(invented)]


def faults(thing):
    return class_faults(thing) if inspect.isclass(thing) else function_faults(thing)


API = public_api()
WITH_EXAMPLES = sorted(name for name, thing in API.items() if ">>>" in (thing.__doc__ or ""))


def test_the_public_api_is_documented():
    assert {name: found for name, thing in API.items() if (found := faults(thing))} == {}


def test_the_search_reaches_methods_and_the_classes_in_signatures():
    names = {thing.__qualname__ for thing in API.values()}
    assert {"train", "corrected", "Detect", "Model.from_json", "Recording.spans"} <= names
    assert {"Series", "ChannelQuality", "KnownRecording", "Placed", "PredictionTarget"} <= names
    assert "open_recording" in {API[name].__name__ for name in WITH_EXAMPLES}


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_an_example_runs_as_it_is_written(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (example,) = doctest.DocTestFinder(recurse=False).find(API[name])
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted and not failed


@dataclass
class Bare:
    onset_s: float

    def shifted(self, by_s): ...


@dataclass
class Stale:
    """A field and a parameter were renamed.

    Attributes
    ----------
    onset, offset_s
        In seconds.
    """

    onset_s: float
    offset_s: float

    def shifted(self, by_s):
        """A later span.

        Parameters
        ----------
        by
            In seconds.
        """


class Undescribed:
    """A name alone describes nothing.

    Parameters
    ----------
    rate_hz

    Attributes
    ----------
    scores_
        Never set.
    """

    def __init__(self, rate_hz):
        self.rate_hz = rate_hz


@pytest.mark.parametrize(
    ("thing", "expected"),
    [
        (Bare, ["no docstring"]),
        (Bare.shifted, ["no docstring"]),
        (Stale, ["omits onset_s", "invents onset"]),
        (Stale.shifted, ["omits by_s", "invents by"]),
        (Undescribed, ["omits rate_hz", "invents scores_"]),
    ],
)
def test_the_check_finds_each_kind_of_fault(thing, expected):
    assert faults(thing) == expected
