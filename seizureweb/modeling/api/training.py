"""Methods, models, evaluations and scores in the REST API."""

from dataclasses import fields
from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status, viewsets
from rest_framework.decorators import action, api_view
from rest_framework.request import Request
from rest_framework.response import Response

from analysis.base import Method
from analysis.methods import METHODS, get_method
from analysis.studies import STUDIES
from seizureweb.accounts.users import signed_in
from seizureweb.jobs.api import JobSerializer
from seizureweb.modeling import actions
from seizureweb.modeling.evaluation import summaries
from seizureweb.modeling.models import BLOCKS, PROTOCOLS, Evaluation, TrainedModel
from seizureweb.modeling.scoring.overview import overview
from seizureweb.modeling.scoring.strip import strip_scores
from seizureweb.recordings.access import patient_or_404, recording_or_404
from seizureweb.recordings.api.recordings import PatientRows
from seizureweb.recordings.models import Patient
from seizureweb.web.api import Id, validated
from seizureweb.web.roles import AdminsWrite


class MethodSerializer(serializers.Serializer[Method]):
    name = serializers.CharField()
    title = serializers.CharField()
    purpose = serializers.CharField()
    settings = serializers.SerializerMethodField()
    studies = serializers.SerializerMethodField()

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
    method = serializers.ChoiceField(list(METHODS))
    settings = serializers.DictField(default=dict)


class EvaluationChoice(MethodChoice):
    protocol = serializers.ChoiceField(list(PROTOCOLS), default=BLOCKS)


class Activation(serializers.Serializer[Any]):
    confirm = serializers.BooleanField(
        default=False, help_text="Activate a predictor even if it is not shown to beat chance."
    )


class TrainingChoice(MethodChoice, Activation):
    activate = serializers.BooleanField(default=False)


def _chosen(request: Request, given: dict[str, Any]) -> tuple[Patient, Method]:
    patient = patient_or_404(request, given["patient"])
    actions.require_seizure(patient)
    return patient, get_method(given["method"], given["settings"])


class EvaluationSerializer(serializers.ModelSerializer[Evaluation]):
    simulated = serializers.BooleanField(source="patient.simulated", read_only=True)
    summary = serializers.SerializerMethodField()

    class Meta:
        model = Evaluation
        fields = [
            *("id", "patient", "simulated", "method", "settings", "summary", "figures"),
            *("protocol", "details", "left_out", "degraded", "created_at"),
        ]

    def get_summary(self, evaluation: Evaluation) -> str:
        return " ".join([summaries.headline(evaluation), *summaries.caveats(evaluation)])


class EvaluationViewSet(PatientRows[Evaluation]):
    """Held-out figures, newest first."""

    queryset = Evaluation.objects.select_related("patient")
    serializer_class = EvaluationSerializer
    permission_classes = [AdminsWrite]

    @extend_schema(request=EvaluationChoice, responses={202: JobSerializer})
    def create(self, request: Request) -> Response:
        """Queue a cross-validation that keeps no model."""
        given = validated(EvaluationChoice, request.data)
        job = actions.queue_evaluation(*_chosen(request, given), given["protocol"])
        return Response(JobSerializer(job).data, status=status.HTTP_202_ACCEPTED)


class ModelSerializer(serializers.ModelSerializer[TrainedModel]):
    evaluation = EvaluationSerializer(allow_null=True)
    donors = serializers.IntegerField(
        source="source_patients.count", help_text="How many other patients it learned from."
    )
    doubt = serializers.SerializerMethodField(help_text="Why activating it needs `confirm`.")

    class Meta:
        model = TrainedModel
        fields = [
            *("id", "patient", "method", "purpose", "description", "training_annotations"),
            *("evaluation", "not_validated", "job", "active", "activated_by", "activated_at"),
            *("personalized", "donors", "doubt", "created_at"),
        ]

    def get_doubt(self, model: TrainedModel) -> str:
        return summaries.doubt(model)


class ModelViewSet(PatientRows[TrainedModel]):
    """Trained models, newest first."""

    queryset = TrainedModel.objects.select_related("evaluation__patient").prefetch_related(
        "source_patients"
    )
    serializer_class = ModelSerializer
    permission_classes = [AdminsWrite]

    @extend_schema(request=TrainingChoice, responses={202: JobSerializer})
    def create(self, request: Request) -> Response:
        """Queue the training of a model on all of a patient's annotations."""
        given = validated(TrainingChoice, request.data)
        activate_for = signed_in(request) if given["activate"] else None
        job = actions.queue_training(*_chosen(request, given), activate_for, given["confirm"])
        return Response(JobSerializer(job).data, status=status.HTTP_202_ACCEPTED)

    @extend_schema(request=Activation)
    @action(["post"], detail=True)
    def activate(self, request: Request, pk: str) -> Response:
        """Make this the model that raises the patient's alarms, or warnings."""
        model, confirmed = self.get_object(), validated(Activation, request.data)["confirm"]
        try:
            actions.activate(model, signed_in(request), confirmed)
        except actions.UnconfirmedError as error:
            detail = f'{error} To activate it all the same, send "confirm": true.'
            return Response({"detail": detail}, status=status.HTTP_409_CONFLICT)
        return Response(ModelSerializer(model).data)


@extend_schema(responses=OpenApiTypes.OBJECT)
@api_view()
def patient_overview(request: Request, patient_id: int) -> Response:
    """Recordings, seizures, alarms and the thinned scores of the models in use, for plotting."""
    return Response(overview(patient_or_404(request, patient_id), signed_in(request)))


@extend_schema(responses=OpenApiTypes.OBJECT)
@api_view()
def recording_scores(request: Request, recording_id: int) -> Response:
    """The active detector's score over a recording, thinned to its peaks."""
    return Response(strip_scores(recording_or_404(request, recording_id)))
