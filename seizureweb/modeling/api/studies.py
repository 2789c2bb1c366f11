"""Comparisons, studies and the table of all patients in the REST API."""

from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse, HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action, api_view
from rest_framework.request import Request
from rest_framework.response import Response

from analysis.studies import STUDIES
from seizureweb.accounts.users import signed_in
from seizureweb.jobs.api import JobSerializer
from seizureweb.modeling import actions
from seizureweb.modeling.api.methods import NameIn, method_names
from seizureweb.modeling.evaluation import own_validations
from seizureweb.modeling.evaluation import results as tables
from seizureweb.modeling.external import figures as external
from seizureweb.modeling.models import Comparison, StudyResult
from seizureweb.recordings.access import patient_or_404
from seizureweb.recordings.api.recordings import PatientRows
from seizureweb.web.api import Finite, Id, validated
from seizureweb.web.roles import AdminsWrite


def download(rows: list[dict[str, Any]], name: str) -> HttpResponse:
    headers = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    return HttpResponse(tables.as_csv(rows), "text/csv; charset=utf-8", headers=headers)


class ComparisonSerializer(serializers.ModelSerializer[Comparison]):
    rows = serializers.SerializerMethodField()
    own_validations = serializers.SerializerMethodField()
    external = serializers.SerializerMethodField(help_text="As they are now, and not held out.")

    class Meta:
        model = Comparison
        fields = ["id", "patient", "rows", "failures", "created_at", "own_validations", "external"]

    def get_rows(self, comparison: Comparison) -> list[dict[str, Any]]:
        return tables.comparison_rows(comparison)

    def get_own_validations(self, comparison: Comparison) -> list[dict[str, Any]]:
        return own_validations.rows_beside(comparison)

    def get_external(self, comparison: Comparison) -> list[dict[str, Any]]:
        return external.rows_of(comparison.patient)


class NewComparison(serializers.Serializer[Any]):
    patient = Id()
    every_method = serializers.BooleanField(default=False, help_text="Those with no model too.")


class ComparisonViewSet(PatientRows[Comparison]):
    """The settings of a patient's models, trained anew and tested on the same folds."""

    queryset = Comparison.objects.all()
    serializer_class = ComparisonSerializer
    permission_classes = [AdminsWrite]

    @extend_schema(request=NewComparison, responses={202: JobSerializer})
    def create(self, request: Request) -> Response:
        given = validated(NewComparison, request.data)
        patient = patient_or_404(request, given["patient"])
        job = actions.queue_comparison(patient, given["every_method"])
        return Response(JobSerializer(job).data, status=status.HTTP_202_ACCEPTED)

    @extend_schema(responses={(200, "text/csv"): OpenApiTypes.STR})
    @action(detail=True)
    def csv(self, request: Request, pk: str) -> HttpResponseBase:
        comparison = self.get_object()
        rows = [*tables.comparison_rows(comparison), *external.rows_of(comparison.patient)]
        return download(rows, f"comparison-{pk}")


class StudySerializer(serializers.ModelSerializer[StudyResult]):
    simulated = serializers.BooleanField(source="patient.simulated")

    class Meta:
        model = StudyResult
        fields = [
            "id",
            "patient",
            "simulated",
            "study",
            "title",
            "method",
            "settings",
            "charts",
            "unused_channels",
            "created_at",
        ]


class Moment(serializers.Serializer[Any]):
    recording = Id(required=False, help_text="With `time_s`, for a study of one window.")
    time_s = Finite(default=0, min_value=0)


def moment_in(given: dict[str, Any]) -> tuple[int, float] | None:
    return (given["recording"], given["time_s"]) if "recording" in given else None


class NewStudy(Moment):
    patient = Id()
    study = NameIn(lambda: STUDIES)
    method = NameIn(method_names, required=False, help_text="For label studies.")
    settings = serializers.DictField(default=dict)


class StudyViewSet(PatientRows[StudyResult]):
    """The papers' own experiments, repeated on a patient."""

    queryset = StudyResult.objects.none()
    serializer_class = StudySerializer
    permission_classes = [AdminsWrite]

    def get_queryset(self) -> QuerySet[StudyResult]:
        return tables.visible_studies(signed_in(self.request)).select_related("patient")

    @extend_schema(request=NewStudy, responses={202: JobSerializer})
    def create(self, request: Request) -> Response:
        given = validated(NewStudy, request.data)
        patient = patient_or_404(request, given["patient"])
        method = actions.method_for_study(given["study"], given.get("method"), given["settings"])
        job = actions.queue_study(patient, given["study"], method, moment_in(given))
        return Response(JobSerializer(job).data, status=status.HTTP_202_ACCEPTED)


class EvaluatedMethod(NameIn):
    """It also takes a method whose package has gone. The schema is made with no database."""

    def to_internal_value(self, data: Any) -> Any:
        return data if data in tables.methods_with_results() else super().to_internal_value(data)


class ResultsChoice(serializers.Serializer[Any]):
    method = EvaluatedMethod(method_names)
    form = serializers.ChoiceField(["json", "csv"], default="json")
    settings = serializers.CharField(
        default="", allow_blank=True, help_text='As a row words them, or "default".'
    )


@extend_schema(parameters=[ResultsChoice], responses=OpenApiTypes.OBJECT)
@api_view()
def results(request: Request) -> HttpResponseBase:
    """A method's held-out figures: a row for each patient, their totals, and other trials."""
    asked = validated(ResultsChoice, request.query_params)
    found = tables.method_results(signed_in(request), asked["method"], asked["settings"])
    totals = tables.totals(found.patients)
    if asked["form"] == "csv":
        return download([*found.patients, *totals], asked["method"])
    return Response({"patients": found.patients, "totals": totals, "others": found.others})
