from argparse import Namespace
from collections.abc import Callable
from typing import Any

from rest_framework import serializers

from analysis.errors import InputError
from analysis.io.hints import NamedFile
from analysis.io.strings import readable, some_of
from seizureweb.commands.terminal import print_json, say, warn
from seizureweb.db.transactions import for_patients
from seizureweb.modeling.api.external import ExternalModelSerializer
from seizureweb.modeling.external import changing, figures
from seizureweb.modeling.models import ExternalModel
from seizureweb.recordings.cohorts import find_cohort
from seizureweb.recordings.models import Patient
from seizureweb.recordings.patients import find_patient


def run(arguments: Namespace) -> None:
    if arguments.cohort:
        patients = list(find_cohort(arguments.cohort).patients.order_by("code"))
    else:
        patients = [find_patient(arguments.patient)]
    if arguments.action == "add":
        models = _add(patients, arguments)
    elif arguments.action == "list":
        models = _models_of(patients)
    else:
        models = _existing(patients, arguments.name)
        with for_patients(*(model.patient_id for model in models)):
            for model in models:
                _ACTIONS[arguments.action](model, arguments)
    if arguments.action == "remove":
        say(f"Removed: {some_of([str(model) for model in models])}. Alarms with a verdict stay.")
    elif arguments.json:
        print_json({"external_models": ExternalModelSerializer(models, many=True).data})
    else:
        for found in map(figures.measured, models):
            headline = f"{found.model.MARK}. {found.headline}"
            said = (changing.outcome(found.model), headline, found.coverage, *found.caveats)
            say("\n  ".join(filter(None, said)))
        say(figures.NOT_HELD_OUT if models else "There is no external model.")


def _add(patients: list[Patient], arguments: Namespace) -> list[ExternalModel]:
    """Every patient's rows are read before any are stored."""
    files = [NamedFile(readable(path.name), path) for path in arguments.tables]
    of_cohort = bool(arguments.cohort)
    read = {
        patient: changing.read_tables(patient, files, arguments.column, of_cohort)
        for patient in patients
        if not of_cohort or patient.recordings.exists()
    }
    scored = {patient: tables for patient, tables in read.items() if tables.windows}
    if not scored:
        raise InputError(f"The tables have no rows of a patient in {arguments.cohort}.")
    if lacking := [patient.code for patient in patients if patient not in scored]:
        warn(f"The tables have no rows of {some_of(lacking)}.")
    models: list[ExternalModel] = []
    for patient, tables in scored.items():
        try:
            models.append(_store(patient, tables, arguments))
        except InputError as error:
            done = f" Stored before that: {some_of([m.patient.code for m in models])}."
            whose = f"{patient}: " if of_cohort else ""
            raise InputError(f"{whose}{error}{done if models else ''}") from None
    for warning in dict.fromkeys(line for tables in scored.values() for line in tables.warnings):
        warn(warning)
    return models


def _store(patient: Patient, tables: changing.Tables, arguments: Namespace) -> ExternalModel:
    """In a new model, or in the one of that name."""
    if not (named := _models_of([patient], arguments.name)):
        if arguments.threshold is None:
            raise InputError("A new external model needs --threshold.")
        return changing.add(
            patient, tables, **_chosen(changing.NewExternalSettings, vars(arguments))
        )
    (model,) = named
    if arguments.purpose not in (None, model.purpose):
        raise InputError(f"{model} is for {model.purpose}. Remove it, or choose another name.")
    chosen = _chosen(changing.ExternalSettings, vars(arguments) | {"name": None})
    changing.change(model, tables, arguments.replace, **chosen)
    return model


def _set(model: ExternalModel, arguments: Namespace) -> None:
    given = vars(arguments) | {"name": arguments.rename}
    changing.change(model, **_chosen(changing.ExternalSettings, given))


_ACTIONS: dict[str, Callable[[ExternalModel, Namespace], None]] = {
    "set": _set,
    "remove": lambda model, _: changing.remove(model),
}


def _chosen(form: type[serializers.Serializer[Any]], flags: dict[str, Any]) -> dict[str, Any]:
    given = form(data={key: value for key, value in flags.items() if value is not None})
    if not given.is_valid():
        key, (mistake, *_) = next(iter(given.errors.items()))
        raise InputError(f"--{key.removesuffix('_s')}: {mistake}")
    return dict(given.validated_data)


def _models_of(patients: list[Patient], name: str | None = None) -> list[ExternalModel]:
    models = ExternalModel.objects.filter(patient__in=patients, removed=False)
    return [
        model
        for model in models.order_by("patient__code", "pk")
        if name is None or model.name.casefold() == name.strip().casefold()
    ]


def _existing(patients: list[Patient], name: str) -> list[ExternalModel]:
    if models := _models_of(patients, name):
        return models
    known = some_of(list(dict.fromkeys(model.name for model in _models_of(patients))))
    whose = f"{patients[0]} has" if len(patients) == 1 else "The cohort has"
    raise InputError(f'{whose} no external model "{name}". They have: {known or "none"}.')


def find_external(patient: Patient, name: str) -> ExternalModel:
    return _existing([patient], name)[0]
