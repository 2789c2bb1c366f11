"""The methods in the REST API, and how a request chooses one."""

from collections.abc import Callable, Iterable
from dataclasses import fields
from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from analysis.base import Method
from analysis.methods import METHODS, get_method
from analysis.registry import origin_of
from analysis.studies import STUDIES
from seizureweb.modeling import actions
from seizureweb.recordings.access import patient_or_404
from seizureweb.recordings.models import Patient
from seizureweb.web.api import Id


class NameIn(serializers.ChoiceField):
    """The names are listed for each request, so that no other package is loaded at start-up."""

    def __init__(self, names: Callable[[], Iterable[str]], **options: Any) -> None:
        super().__init__([], **options)
        self._names = names

    def bind(self, field_name: str, parent: serializers.BaseSerializer[Any]) -> None:
        super().bind(field_name, parent)
        self.choices = list(self._names())


def method_names() -> list[str]:
    return list(METHODS)


class MethodSerializer(serializers.Serializer[Method]):
    name = serializers.CharField()
    title = serializers.CharField()
    purpose = serializers.CharField()
    settings = serializers.SerializerMethodField()
    studies = serializers.SerializerMethodField()
    origin = serializers.SerializerMethodField(help_text="Its package and version, unless ours.")

    def get_origin(self, method: Method) -> str:
        return origin_of(method.name)

    def get_studies(self, method: Method) -> dict[str, str]:
        return {name: s.title for name, s in STUDIES.items() if s.method in (method.name, "")}

    def get_settings(self, method: Method) -> list[dict[str, Any]]:
        return [{"name": f.name, "default": f.default, **f.metadata} for f in fields(method)]


class MethodViewSet(viewsets.ViewSet):
    @extend_schema(responses=MethodSerializer(many=True))
    def list(self, request: Request) -> Response:
        """The methods that can be trained, with their settings."""
        return Response([MethodSerializer(method()).data for method in METHODS.values()])


class MethodChoice(serializers.Serializer[Any]):
    patient = Id()
    method = NameIn(method_names)
    settings = serializers.DictField(default=dict)


def patient_and_method(request: Request, given: dict[str, Any]) -> tuple[Patient, Method]:
    patient = patient_or_404(request, given["patient"])
    actions.require_seizure(patient)
    return patient, get_method(given["method"], given["settings"])
