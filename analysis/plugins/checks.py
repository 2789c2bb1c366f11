"""What another package's method must be like for every page and command to work with it."""

import inspect
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import Field, asdict, fields
from typing import Any

from analysis.alarms import RULE_KINDS
from analysis.base import Method, Predictor
from analysis.errors import InputError
from analysis.features.extraction import FAMILIES, UnknownFamilyError
from analysis.features.family import Family
from analysis.first_day import TITLES
from analysis.methods import METHODS
from analysis.registry import Catalog
from analysis.studies import STUDIES, Study
from analysis.targets import DetectionTarget, PredictionTarget

# The lengths of their columns in the application's tables.
MAX_NAME, MAX_TITLE = 40, 120
# The application stores models under these names too, and its training form has these fields.
RESERVED_NAMES = (*TITLES, "erased")
RESERVED_SETTINGS = ("activate", "evaluate", "protocol")


class UnusableError(Exception):
    """Its message tells the package's author what to change."""


def require_method(method: Any) -> None:
    if not (isinstance(method, type) and issubclass(method, Method)):
        what = getattr(method, "__name__", f"An instance of {type(method).__name__}")
        raise UnusableError(f"{what} is no subclass of analysis.base.Method.")
    if inspect.isabstract(method):
        lacking = ", ".join(sorted(method.__abstractmethods__))
        raise UnusableError(f"{method.__name__} does not define {lacking}.")
    _require_labels("method", getattr(method, "name", None), getattr(method, "title", None))
    if method.name in RESERVED_NAMES:
        raise UnusableError(f'SeizureWeb keeps the name "{method.name}" for itself.')
    _require_free("method", method.name, METHODS)
    for name, _ in inspect.getmembers_static(method, lambda member: isinstance(member, Field)):
        raise UnusableError(
            f"{name} is no setting yet. It needs a type, and its class @dataclass(frozen=True)."
        )
    for setting in fields(method):
        if not {"kind", "label"} <= setting.metadata.keys():
            raise UnusableError(
                f"The setting {setting.name} has no label. Make it with number, choice, switch or "
                "text from analysis.settings, or leave out its type if it is a constant."
            )
        if setting.name in RESERVED_SETTINGS:
            raise UnusableError(f'SeizureWeb keeps the setting "{setting.name}" for itself.')


def require_families(families: Mapping[Any, Any]) -> None:
    for name, family in families.items():
        if not (isinstance(name, str) and re.fullmatch(r"[\w.-]+/\d+", name)):
            raise UnusableError(f'The features "{name}" need a name with a version, like "mine/1".')
        if not isinstance(family, Family):
            raise UnusableError(f'The features "{name}" are no analysis.features.family.Family.')
        if FAMILIES.get(name) is not family:  # two methods may share them
            _require_free("features", name, FAMILIES)


def require_studies(studies: Sequence[Any]) -> None:
    for study in studies:
        if not isinstance(study, Study):
            raise UnusableError("STUDIES must be a sequence of analysis.studies.Study.")
        _require_labels("study", study.name, study.title)
        if STUDIES.get(study.name) is not study:
            _require_free("study", study.name, STUDIES)


def try_method(kind: type[Method]) -> None:
    """All that pages ask of it, with its default settings. Nothing is fitted."""
    method = kind()
    method.require_storable()
    json.dumps([asdict(method), [dict(part.metadata) for part in fields(kind)]], allow_nan=False)
    wanted = PredictionTarget if isinstance(method, Predictor) else DetectionTarget
    if type(method.target()) is not wanted:
        raise UnusableError(
            "Its target must be a DetectionTarget, or in a subclass of Predictor a "
            "PredictionTarget."
        )
    if type(method.alarm_rule()) not in RULE_KINDS.values():
        rules = ", ".join(rule.__name__ for rule in RULE_KINDS.values())
        raise UnusableError(f"Its alarm rule must be one of {rules}, so that it can be stored.")
    try:
        method.features(("Fp1-F7", "Fp2-F8"), 256.0).to_json()
    except UnknownFamilyError as error:
        raise UnusableError(
            f"{error} Put them in FAMILIES, in the module that the entry point names."
        ) from None
    except InputError:
        pass  # it wants other EEG


def _require_labels(what: str, name: Any, title: Any) -> None:
    if not (isinstance(name, str) and re.fullmatch(r"[a-z][a-z0-9_-]*", name)) or (
        len(name) > MAX_NAME
    ):
        raise UnusableError(
            f"A {what} needs a name of up to {MAX_NAME} small letters, digits, - and _, with a "
            f"letter first. It has {name!r}."
        )
    if not (isinstance(title, str) and title.strip() and len(title) <= MAX_TITLE):
        raise UnusableError(f'The {what} "{name}" needs a title of up to {MAX_TITLE} characters.')


def _require_free(what: str, name: str, catalog: Catalog[Any]) -> None:
    if name in catalog:
        owner = catalog.origin_of(name) or "SeizureWeb"
        raise UnusableError(f'{owner} has the {what} "{name}" already. Choose another name.')
