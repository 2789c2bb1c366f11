from argparse import Namespace
from typing import Any

from rest_framework import serializers

from analysis.errors import InputError
from analysis.io.hints import NamedFile
from analysis.io.strings import readable, some_of
from seizureweb.commands.terminal import print_json, say, warn
from seizureweb.modeling.api.external import ExternalModelSerializer
from seizureweb.modeling.external import changing, figures
from seizureweb.modeling.models import ExternalModel
from seizureweb.recordings.models import Patient
from seizureweb.recordings.patients import find_patient


def run(arguments: Namespace) -> None:
    patient = find_patient(arguments.patient)
    if arguments.action == "remove":
        changing.remove(model := find_external(patient, arguments.name))
        say(f"{model} is removed. Alarms with a verdict stay.")
        return
    if arguments.action == "list":
        models = list(patient.external_models.filter(removed=False))
    else:
        models = [
            _add(patient, arguments) if arguments.action == "add" else _set(patient, arguments)
        ]
    if arguments.json:
        print_json({"external_models": ExternalModelSerializer(models, many=True).data})
        return
    for model in models:
        found = figures.measured(model)
        said = (changing.outcome(model), f"{model.MARK}. {found.headline}", found.coverage)
        say("\n".join(filter(None, (*said, *found.caveats))))
    say(figures.NOT_HELD_OUT if models else f"{patient} has no external model.")


def _add(patient: Patient, arguments: Namespace) -> ExternalModel:
    """Or else add to the one of that name."""
    model = _named(patient, arguments.name)
    if model is None and arguments.threshold is None:
        raise InputError("A new external model needs --threshold.")
    if model and arguments.purpose not in (None, model.purpose):
        raise InputError(f"{model} is for {model.purpose}. Remove it, or choose another name.")
    chosen = _chosen(
        changing.ExternalSettings if model else changing.NewExternalSettings, arguments
    )
    files = [NamedFile(readable(path.name), path) for path in arguments.tables]
    tables = changing.read_tables(patient, files, arguments.column)
    if model:
        changing.change(model, tables, arguments.replace, **chosen | {"name": None})
    model = model or changing.add(patient, tables, **chosen)
    for warning in tables.warnings:
        warn(warning)
    return model


def _set(patient: Patient, arguments: Namespace) -> ExternalModel:
    model = find_external(patient, arguments.name)
    arguments.name = arguments.rename
    changing.change(model, **_chosen(changing.ExternalSettings, arguments))
    return model


def _chosen(form: type[serializers.Serializer[Any]], arguments: Namespace) -> dict[str, Any]:
    given = form(data={key: value for key, value in vars(arguments).items() if value is not None})
    if not given.is_valid():
        key, (mistake, *_) = next(iter(given.errors.items()))
        raise InputError(f"--{key.removesuffix('_s')}: {mistake}")
    return dict(given.validated_data)


def _named(patient: Patient, name: str) -> ExternalModel | None:
    models = patient.external_models.filter(removed=False)
    return next((m for m in models if m.name.casefold() == name.strip().casefold()), None)


def find_external(patient: Patient, name: str) -> ExternalModel:
    if model := _named(patient, name):
        return model
    known = some_of([model.name for model in patient.external_models.filter(removed=False)])
    raise InputError(f'{patient} has no external model "{name}". They have: {known or "none"}.')
