"""What an admin says about an uploaded cohort's patients, on its page or through the API."""

from typing import Any

from django.http import QueryDict
from rest_framework import serializers

from seizureweb.recordings.cohort_import.codes import FOLDERS, NUMBERS, Naming
from seizureweb.recordings.importing.answers_form import FormError
from seizureweb.recordings.models import CohortUpload, validate_time_zone
from seizureweb.web.api import Id, validated
from seizureweb.web.pages import mistakes_by_field


def _folders(help_text: str) -> serializers.ListField:
    child = serializers.CharField(trim_whitespace=False)
    return serializers.ListField(child=child, required=False, help_text=help_text)


class ChoicesSerializer(serializers.Serializer[Any]):
    prefix = serializers.RegexField(
        r"^\w[\w.-]*\Z",
        max_length=30,
        required=False,
        error_messages={"invalid": "A prefix has letters, digits, dots and dashes only."},
        help_text="Goes before each code.",
    )
    codes = serializers.ChoiceField(
        [FOLDERS, NUMBERS],
        required=False,
        help_text="The folders' names even if they may be people's, or numbers in their place.",
    )
    given = serializers.DictField(
        child=serializers.CharField(max_length=200),
        required=False,
        help_text="Whole codes, by the `folder` of the preview.",
    )
    same = serializers.DictField(
        child=Id(), required=False, help_text="By folder: the stored patient who is that person."
    )
    left_out = _folders("Folders that are not to be imported.")
    time_zone = serializers.CharField(
        required=False, validators=[validate_time_zone], help_text="Of new patients' files."
    )


def naming_in(choices: dict[str, Any]) -> Naming:
    return Naming(**{k: choices[k] for k in ("prefix", "codes", "given", "same") if k in choices})


def from_form(form: QueryDict, upload: CohortUpload) -> dict[str, Any]:
    """Raises `FormError`. The form numbers its rows as the stored preview does."""
    chosen: dict[str, Any] = {name: form.get(name) for name in ("prefix", "codes", "time_zone")}
    chosen |= {"given": dict(upload.choices.get("given", {})), "same": {}, "left_out": []}
    for number, row in enumerate((upload.preview or {}).get("patients", [])):
        folder, code = row["folder"], form.get(f"code-{number}", row["code"]).strip()
        if not code:
            chosen["given"].pop(folder, None)
        elif code != row["code"]:
            chosen["given"][folder] = code
        if f"same-{number}" in form and row["stored"]:
            chosen["same"][folder] = row["stored"]
        if f"left-out-{number}" in form:
            chosen["left_out"].append(folder)
    try:
        return validated(ChoicesSerializer, {name: said for name, said in chosen.items() if said})
    except serializers.ValidationError as error:
        raise FormError(mistakes_by_field(error)) from None


def as_form(upload: CohortUpload) -> QueryDict:
    """What the upload's page sends of these if nothing on it is changed."""
    form, choices = QueryDict(mutable=True), upload.choices
    for name in ("prefix", "codes", "time_zone"):
        form[name] = choices.get(name, "")
    for number, row in enumerate((upload.preview or {}).get("patients", [])):
        form[f"code-{number}"] = row["code"]
        if row["stored"] and choices.get("same", {}).get(row["folder"]) == row["stored"]:
            form[f"same-{number}"] = "on"
        if row["folder"] in choices.get("left_out", []):
            form[f"left-out-{number}"] = "on"
    return form
