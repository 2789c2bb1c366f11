"""A method's settings are its dataclass fields. Forms and checks are derived from them."""

from dataclasses import Field, field
from typing import Any

from analysis.errors import InputError


def number(default: float, label: str, least: float, most: float) -> Any:
    """A setting that is a number.

    Parameters
    ----------
    default
        If it is an int, only whole numbers are allowed.
    label
        What forms and `methods` call it, with any unit.
    least, most
        The allowed range, with both ends.
    """
    kind = "integer" if isinstance(default, int) else "number"
    return field(
        default=default, metadata={"kind": kind, "label": label, "least": least, "most": most}
    )


def choice(default: str | int, label: str, *options: str | int) -> Any:
    """A setting with a few allowed values.

    Parameters
    ----------
    default
        One of the `options`.
    label
        What forms and `methods` call it, with any unit.
    options
        Words or whole numbers.
    """
    return field(default=default, metadata={"kind": "choice", "label": label, "options": options})


def switch(default: bool, label: str) -> Any:
    """A setting that is on or off.

    Parameters
    ----------
    default
        Whether it is on.
    label
        What forms and `methods` call it, with any unit.
    """
    return field(default=default, metadata={"kind": "switch", "label": label})


def text(label: str) -> Any:
    """A setting that is free text, and empty by default.

    Parameters
    ----------
    label
        What forms and `methods` call it, with any unit.
    """
    return field(default="", metadata={"kind": "text", "label": label})


def mains() -> Any:
    return choice(60, "Mains frequency (Hz)", 50, 60)


def checked(setting: Field[Any], value: Any) -> Any:
    """`value` in its one spelling, so that equal settings are equal as JSON too."""
    rules = setting.metadata
    if rules["kind"] == "choice":
        for option in rules["options"]:
            if str(value) == str(option) or value == option:
                return option
        wanted = f"one of {', '.join(map(str, rules['options']))}"
    elif rules["kind"] in ("switch", "text"):
        if isinstance(value, type(setting.default)):
            return value
        wanted = "true or false" if rules["kind"] == "switch" else "text"
    else:
        whole = rules["kind"] == "integer"
        numeric = isinstance(value, int | float) and not isinstance(value, bool)
        if numeric and rules["least"] <= value <= rules["most"] and not (whole and value % 1):
            return int(value) if whole else float(value)
        wanted = f"a {'whole ' * whole}number from {rules['least']:g} to {rules['most']:g}"
    raise InputError(f"{setting.name} must be {wanted}.")
