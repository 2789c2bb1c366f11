"""Checks the answers that come from the upload page or the API."""

from typing import Any

from django.http import QueryDict
from rest_framework import serializers

from analysis import io
from seizureweb.recordings.importing.answers import CLASSES
from seizureweb.web.api import Finite, WallClock, validated


class AnswersSerializer(serializers.Serializer[Any]):
    rate_hz = Finite(required=False, min_value=0.001, help_text="For files that give no rate.")
    unit = serializers.ChoiceField(io.UNITS, required=False)
    gain = Finite(required=False, help_text="Units in one stored number.")
    channels = serializers.ListField(child=serializers.CharField(max_length=80), required=False)
    start = WallClock(required=False)
    times = serializers.ChoiceField(["elapsed", "clock"], required=False)
    dates = serializers.ChoiceField(["day-first", "month-first"], required=False)
    clip_class = serializers.ChoiceField(list(CLASSES), required=False)
    folder_classes = serializers.DictField(
        child=serializers.ChoiceField(list(CLASSES)), required=False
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


def checked(given: Any) -> dict[str, Any]:
    """As JSON."""
    answers = validated(AnswersSerializer, given.dict() if isinstance(given, QueryDict) else given)
    return answers | ({"start": answers["start"].isoformat()} if "start" in answers else {})


def from_form(form: QueryDict) -> dict[str, Any]:
    given: dict[str, Any] = {name: value for name, value in form.dict().items() if value}
    if "channels" in given:
        given["channels"] = given["channels"].split(",")
    classes = zip(form.getlist("folder"), form.getlist("folder_class"), strict=False)
    given["folder_classes"] = {folder: name for folder, name in classes if name}
    return given | {"reviewed": "not_reviewed" not in form}
