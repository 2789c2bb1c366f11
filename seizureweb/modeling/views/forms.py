"""A method's settings form, derived from its dataclass fields."""

from dataclasses import Field, fields
from typing import Any

from django import forms

from analysis.base import Method


class SettingsForm(forms.Form):
    def __init__(self, method: type[Method], *args: Any) -> None:
        super().__init__(*args)
        common = {setting.name for setting in fields(Method)}
        for setting in sorted(fields(method), key=lambda setting: setting.name in common):
            self.fields[setting.name] = _field(setting)


def _field(setting: Field[Any]) -> forms.Field:
    rules = setting.metadata
    shown = {"label": rules["label"], "initial": setting.default, "label_suffix": ""}
    if rules["kind"] == "choice":
        return forms.ChoiceField(choices=[(option, option) for option in rules["options"]], **shown)
    if rules["kind"] == "switch":
        return forms.BooleanField(required=False, **shown)
    if rules["kind"] == "text":
        return forms.CharField(required=False, max_length=2000, **shown)
    number = forms.IntegerField if rules["kind"] == "integer" else forms.FloatField
    return number(min_value=rules["least"], max_value=rules["most"], **shown)
