"""Checks the answers that come from the upload page or the API."""

from typing import Any

from django.conf import settings
from django.http import QueryDict
from rest_framework import serializers

from analysis import io
from analysis.errors import InputError
from analysis.io.channel_types import CHANNEL_TYPES
from analysis.io.corrections import check_hints
from seizureweb.recordings.importing import channels_form
from seizureweb.recordings.importing.answers import CLASSES
from seizureweb.recordings.models import CohortUpload, Upload
from seizureweb.web.api import Finite, WallClock, validated
from seizureweb.web.pages import mistakes_by_field

READ_AGAIN = (
    "Nothing is imported yet. The files were read again with your changes: "
    "check the new preview, and press Import."
)
_TYPED = ("subject", "rate_hz", "unit", "gain", "start", "times", "dates")
_TICKED = ("accept_proposed", "without_lists", "for_patient", "one_person")


class ChosenChannel(serializers.Serializer[Any]):
    id = serializers.IntegerField(required=False, min_value=0, help_text="In place of `label`.")
    type = serializers.ChoiceField(
        CHANNEL_TYPES, required=False, allow_blank=True, help_text="Blank goes by the labels."
    )
    bad = serializers.BooleanField(required=False)

    def get_fields(self) -> dict[str, Any]:
        # As an attribute, it would hide the serializer's own `label`.
        label = serializers.CharField(required=False, trim_whitespace=False)
        return {"label": label, **super().get_fields()}

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if ("label" in attrs) == ("id" in attrs) or attrs.keys().isdisjoint(["type", "bad"]):
            raise serializers.ValidationError("Give either label or id, and type, bad or both.")
        return attrs


class ChannelChoice(serializers.Serializer[Any]):
    files = serializers.ListField(
        child=serializers.CharField(trim_whitespace=False),
        required=False,
        allow_empty=False,
        help_text="As the preview names them. By default, all.",
    )
    channels = ChosenChannel(many=True)


class AnswersSerializer(serializers.Serializer[Any]):
    rate_hz = Finite(
        required=False,
        min_value=0.001,
        label="Sampling rate",
        help_text="For files that give no rate.",
    )
    unit = serializers.ChoiceField(io.UNITS, required=False)
    gain = Finite(required=False, help_text="Units in one stored number.")
    channels = serializers.ListField(
        child=serializers.CharField(max_length=80), required=False, label="Channel names"
    )
    start = WallClock(required=False)
    times = serializers.ChoiceField(["elapsed", "clock"], required=False)
    dates = serializers.ChoiceField(["day-first", "month-first"], required=False)
    clip_class = serializers.ChoiceField(list(CLASSES), required=False)
    folder_classes = serializers.DictField(
        child=serializers.ChoiceField(list(CLASSES)), required=False, label="Class of the clips"
    )
    accept_proposed = serializers.BooleanField(
        required=False, help_text="Take the seizures that free-text annotations suggest."
    )
    reviewed = serializers.BooleanField(
        required=False, help_text="False if listed files were not read from start to end."
    )
    without_lists = serializers.BooleanField(
        required=False, help_text="Import the recordings alone. A list can follow by itself."
    )
    subject = serializers.CharField(
        required=False, max_length=200, help_text="Which of several BIDS subjects this patient is."
    )
    one_person = serializers.BooleanField(
        required=False, help_text="The files are one person's, though they look like several's."
    )
    channel_choices = ChannelChoice(
        many=True, required=False, help_text="Types and bad marks. A later one overrides."
    )
    for_patient = serializers.BooleanField(
        required=False,
        help_text="Choices by label hold for all of this patient's recordings, later ones too.",
    )


class FormError(InputError):
    def __init__(self, by_field: dict[str, str]) -> None:
        super().__init__(" ".join(by_field.values()))
        self.by_field = by_field


def checked(given: Any) -> dict[str, Any]:
    """As JSON."""
    answers = validated(AnswersSerializer, given.dict() if isinstance(given, QueryDict) else given)
    return answers | ({"start": answers["start"].isoformat()} if "start" in answers else {})


def as_form(upload: Upload | CohortUpload) -> QueryDict:
    """What the upload's page sends if nothing on it is changed."""
    answers, preview, form = upload.answers, upload.preview or {}, QueryDict(mutable=True)
    for name in _TYPED:
        form[name] = str(answers.get(name, ""))
    form["channels"] = ", ".join(answers.get("channels", []))
    if form["subject"]:
        form["subject"] = f"sub-{answers['subject'].removeprefix('sub-')}"
    for name in filter(answers.get, _TICKED):
        form[name] = "on"
    if answers.get("reviewed") is False:
        form["not_reviewed"] = "on"
    folders = preview.get("clip_folders", [])
    form.setlist("folder", [clips["folder"] for clips in folders])
    form.setlist("folder_class", [clips["class"] or "" for clips in folders])
    return form


def clip_folders(form: QueryDict, preview: dict[str, Any]) -> list[dict[str, Any]]:
    """The preview's, with the classes that the form gives them."""
    classes = dict(zip(form.getlist("folder"), form.getlist("folder_class"), strict=False))
    return [
        clips | {"class": classes.get(clips["folder"], clips["class"])}
        for clips in preview.get("clip_folders", [])
    ]


def from_form(form: QueryDict, upload: Upload | CohortUpload) -> dict[str, Any]:
    """The answers as JSON. Raises `FormError`, which names every field that is wrong."""
    given: dict[str, Any] = {name: value for name, value in form.dict().items() if value}
    if "channels" in given:
        given["channels"] = given["channels"].split(",")
    classes = zip(form.getlist("folder"), form.getlist("folder_class"), strict=False)
    given["folder_classes"] = {folder: name for folder, name in classes if name}
    given["reviewed"] = "not_reviewed" not in form
    mistakes = _beyond_limits(given)
    try:
        changes = channels_form.choices_in(form, (upload.preview or {}).get("channel_tables", []))
    except InputError as error:
        changes, mistakes["channel_choices"] = [], str(error)
    if choices := [*upload.answers.get("channel_choices", []), *changes]:
        given["channel_choices"] = choices
    try:
        answers = checked(given)
    except serializers.ValidationError as error:
        raise FormError(mistakes | mistakes_by_field(error)) from None
    if mistakes:
        raise FormError(mistakes)
    return answers


def is_changed(form: QueryDict, upload: Upload | CohortUpload) -> bool:
    """Whether the form says something that the preview has not taken in."""
    try:
        return from_form(form, upload) != from_form(as_form(upload), upload)
    except FormError:
        return True


def _beyond_limits(given: dict[str, Any]) -> dict[str, str]:
    """The readers would refuse these too, but file by file, and far from the field."""
    mistakes = {}
    for name in given.keys() & {"rate_hz", "gain"}:
        try:
            hint: dict[str, Any] = {name: float(given[name])}
            check_hints(io.Hints(**hint), settings.LIMITS)
        except InputError as error:
            mistakes[name] = str(error)
        except ValueError:
            continue  # the serializer says so
    return mistakes
