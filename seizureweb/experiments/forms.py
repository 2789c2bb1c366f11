"""The form that starts an experiment."""

from dataclasses import dataclass

from django import forms
from django.http import QueryDict

from analysis.base import Method
from analysis.errors import InputError
from analysis.methods import METHODS, get_method
from seizureweb.experiments.actions import MAX_METHODS, MAX_SEED
from seizureweb.modeling.actions import DEFAULT_DETECTOR
from seizureweb.modeling.models import BLOCKS, PROTOCOLS
from seizureweb.modeling.views.forms import SettingsForm
from seizureweb.recordings.models import Cohort


class ExperimentForm(forms.Form):
    cohort = forms.TypedChoiceField(coerce=lambda pk: Cohort.objects.get(pk=pk), label_suffix="")
    protocol = forms.ChoiceField(choices=PROTOCOLS, initial=BLOCKS, label_suffix="")
    seed = forms.IntegerField(min_value=0, max_value=MAX_SEED, initial=0, label_suffix="")
    label_curves = forms.BooleanField(
        required=False, initial=True, label="Replay labeling too, for label-complexity curves"
    )

    def __init__(self, data: QueryDict | None, cohort: str | None) -> None:
        super().__init__(data, initial={"cohort": cohort})
        cohorts = Cohort.objects.values_list("pk", "name")
        self.fields["cohort"].choices = list(cohorts)  # type: ignore[attr-defined]


@dataclass(frozen=True)
class Entry:
    """A method that can be ticked, with its settings. One can be listed several times."""

    number: int
    method: Method
    ticked: bool
    settings: SettingsForm

    @property
    def is_open(self) -> bool:
        is_further = self.number >= len(METHODS)
        return is_further or (
            self.ticked and self.settings.is_bound and self.settings.has_changed()
        )


def entries_in(data: QueryDict | None) -> list[Entry]:
    """Every method, each followed by its further entries. `data["add"]` asks for one more."""
    further = data.getlist("further")[:MAX_METHODS] if data else []
    names = [*METHODS, *further, *(data.getlist("add")[:1] if data else [])]
    entries = []
    for number, name in enumerate(names):
        if name not in METHODS:
            continue
        sent = data if number < len(METHODS) + len(further) else None
        ticked = (
            str(number) in sent.getlist("use") if sent else bool(data) or name == DEFAULT_DETECTOR
        )
        settings = SettingsForm(METHODS[name], sent)
        settings.prefix, settings.use_required_attribute = f"m{number}", False
        entries.append(Entry(number, METHODS[name](), ticked, settings))
    order = list(METHODS)
    return sorted(entries, key=lambda entry: (entry.method.purpose, order.index(entry.method.name)))


def ticked_methods(entries: list[Entry]) -> list[Method]:
    ticked = [entry for entry in entries if entry.ticked]
    if not ticked:
        raise InputError("Tick at least one method.")
    if wrong := [entry.method.name for entry in ticked if not entry.settings.is_valid()]:
        raise InputError(f"Correct the settings of {wrong[0]}.")
    return [get_method(entry.method.name, entry.settings.cleaned_data) for entry in ticked]
