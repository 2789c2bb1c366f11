"""External models in the REST API."""

from typing import Any

from django.http import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from seizureweb.accounts.users import signed_in
from seizureweb.modeling.api.studies import download
from seizureweb.modeling.external import changing, figures
from seizureweb.modeling.models import ExternalModel, ExternalScores
from seizureweb.recordings.access import patient_or_404, visible_patients
from seizureweb.recordings.api.recordings import PatientRows
from seizureweb.web.api import Id, validated
from seizureweb.web.roles import AdminsWrite


class ExternalName(serializers.ModelSerializer[ExternalModel]):
    mark = serializers.CharField(source="MARK", read_only=True)

    class Meta:
        model = ExternalModel
        fields = ["id", "name", "mark", "removed"]


class ScoredRecording(serializers.ModelSerializer[ExternalScores]):
    class Meta:
        model = ExternalScores
        fields = ["recording", "windows", "scored_s", "lowest", "highest", "created_at"]


class ExternalModelSerializer(ExternalName):
    simulated = serializers.BooleanField(source="patient.simulated")
    scores = ScoredRecording(many=True)
    measured = serializers.SerializerMethodField(
        help_text="`summary` and `figures`, on the reviewed time that it scores. Not held out."
    )

    class Meta:
        model = ExternalModel
        fields = [
            *("id", "patient", "simulated", "name", "mark", "purpose", "threshold", "minimum_s"),
            *("for_review", "scores", "measured", "created_at"),
        ]

    def get_measured(self, model: ExternalModel) -> dict[str, Any]:
        found = figures.measured(model)
        said = (f"{model.MARK}.", found.headline, found.coverage, *found.caveats)
        return {
            "summary": " ".join(filter(None, said)),
            "held_out": False,
            "figures": found.figures,
        }


class ExternalModelChanged(ExternalModelSerializer):
    warnings = serializers.SerializerMethodField(help_text="What was assumed or left out.")

    class Meta(ExternalModelSerializer.Meta):
        fields = [*ExternalModelSerializer.Meta.fields, "warnings"]

    def get_warnings(self, model: ExternalModel) -> list[str]:
        return list(self.context["warnings"])


class NewExternalModel(changing.NewExternalSettings, changing.TableUpload):
    patient = Id()


class ExternalModelViewSet(PatientRows[ExternalModel]):
    """Window scores that were computed elsewhere. They are not validated by us."""

    queryset = ExternalModel.objects.filter(removed=False).select_related("patient")
    serializer_class = ExternalModelSerializer
    permission_classes = [AdminsWrite]

    @extend_schema(request=NewExternalModel, responses={201: ExternalModelChanged})
    def create(self, request: Request) -> Response:
        """Send tables of scores as a multipart form."""
        given = validated(NewExternalModel, request.data)
        patient = patient_or_404(request, given.pop("patient"))
        tables = changing.read_uploaded(patient, given.pop("table"), given.pop("column"))
        model = changing.add(patient, tables, **given)
        return Response(_changed(model, tables), status=status.HTTP_201_CREATED)

    @extend_schema(request=changing.ExternalSettings)
    def partial_update(self, request: Request, pk: str) -> Response:
        """Alarms with a verdict stay. Those that wait follow the new threshold."""
        model = self.get_object()
        changing.change(model, **validated(changing.ExternalSettings, request.data))
        return Response(ExternalModelSerializer(model).data)

    def destroy(self, request: Request, pk: str) -> Response:
        """Its scores are deleted. Alarms with a verdict stay."""
        changing.remove(self.get_object())
        return Response(status=status.HTTP_204_NO_CONTENT)

    @extend_schema(request=changing.MoreScores, responses=ExternalModelChanged)
    @action(["post"], detail=True)
    def scores(self, request: Request, pk: str) -> Response:
        """A table takes the place of its recordings' earlier scores, or with `replace`, of all."""
        model, given = self.get_object(), validated(changing.MoreScores, request.data)
        tables = changing.read_uploaded(model.patient, given["table"], given["column"])
        changing.change(model, tables, given["replace"])
        return Response(_changed(model, tables))

    @extend_schema(responses={(200, "text/csv"): OpenApiTypes.STR})
    @action(detail=False)
    def csv(self, request: Request) -> HttpResponseBase:
        """The figures of all that you may see, and each name's total across patients."""
        found = figures.of_patients(visible_patients(signed_in(request)))
        return download(figures.with_totals(found), "external-models")


def _changed(model: ExternalModel, tables: changing.Tables) -> dict[str, Any]:
    return dict(ExternalModelChanged(model, context={"warnings": tables.warnings}).data)
