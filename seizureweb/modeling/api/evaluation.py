"""Evaluations in the REST API."""

from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.request import Request
from rest_framework.response import Response

from seizureweb.jobs.api import JobSerializer
from seizureweb.modeling import actions
from seizureweb.modeling.api.methods import MethodChoice, patient_and_method
from seizureweb.modeling.evaluation import summaries
from seizureweb.modeling.models import BLOCKS, PROTOCOLS, Evaluation
from seizureweb.recordings.api.recordings import PatientRows
from seizureweb.web.api import validated
from seizureweb.web.roles import AdminsWrite


class EvaluationChoice(MethodChoice):
    protocol = serializers.ChoiceField(list(PROTOCOLS), default=BLOCKS)


class EvaluationSerializer(serializers.ModelSerializer[Evaluation]):
    simulated = serializers.BooleanField(source="patient.simulated", read_only=True)
    summary = serializers.SerializerMethodField()

    class Meta:
        model = Evaluation
        fields = [
            *("id", "patient", "simulated", "method", "settings", "summary", "figures"),
            *("protocol", "details", "left_out", "degraded", "unused_channels"),
            *("outdated", "created_at"),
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
        job = actions.queue_evaluation(*patient_and_method(request, given), given["protocol"])
        return Response(JobSerializer(job).data, status=status.HTTP_202_ACCEPTED)
