"""A method's settings form, derived from its dataclass fields."""

from dataclasses import fields
from typing import Any

from django import forms

from analysis.methods import Method


class SettingsForm(forms.Form):
    def __init__(self, method: type[Method], *args: Any) -> None:
        super().__init__(*args)
        for setting in fields(method):
            self.fields[setting.name] = forms.FloatField(
                label=setting.metadata["label"],
                initial=setting.default,
                min_value=setting.metadata["least"],
                max_value=setting.metadata["most"],
            )
