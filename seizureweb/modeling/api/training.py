"""Trained models in the REST API."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from seizureweb.accounts.users import signed_in
from seizureweb.jobs.api import JobSerializer
from seizureweb.modeling import actions
from seizureweb.modeling.api.evaluation import EvaluationSerializer
from seizureweb.modeling.api.methods import MethodChoice, patient_and_method
from seizureweb.modeling.evaluation import summaries
from seizureweb.modeling.models import TrainedModel
from seizureweb.modeling.training import packages
from seizureweb.modeling.training.successors import successor_of
from seizureweb.modeling.unused_channels import Layouts, layouts_of, of_model
from seizureweb.recordings.api.recordings import PatientRows
from seizureweb.web.api import validated
from seizureweb.web.roles import AdminsWrite


class Activation(serializers.Serializer[Any]):
    confirm = serializers.BooleanField(
        default=False, help_text="Activate a predictor even if it is not shown to beat chance."
    )


class TrainingChoice(MethodChoice, Activation):
    activate = serializers.BooleanField(default=False)


class ModelSerializer(serializers.ModelSerializer[TrainedModel]):
    evaluation = EvaluationSerializer(allow_null=True)
    donors = serializers.IntegerField(
        source="source_patients.count", help_text="How many other patients it learned from."
    )
    doubt = serializers.SerializerMethodField(help_text="Why activating it needs `confirm`.")
    cannot_score = serializers.SerializerMethodField(help_text="Why, if its package has gone.")
    successor = serializers.SerializerMethodField(help_text="Of an outdated one, once trained.")
    unused_channels = serializers.SerializerMethodField(help_text="The patient's, as they are now.")

    class Meta:
        model = TrainedModel
        fields = [
            *("id", "patient", "method", "purpose", "description", "training_annotations"),
            *("evaluation", "not_validated", "job", "active", "activated_by", "activated_at"),
            *("personalized", "donors", "doubt", "outdated", "successor", "unused_channels"),
            *("created_at", "cannot_score"),
        ]

    def get_cannot_score(self, model: TrainedModel) -> str:
        return packages.cannot_score(model)

    def get_doubt(self, model: TrainedModel) -> str:
        return summaries.doubt(model)

    def get_unused_channels(self, model: TrainedModel) -> list[str]:
        return of_model(model, self._layouts(model.patient_id, model.personalized))

    @cached_property
    def _layouts(self) -> Callable[[int, bool], Layouts]:
        """Read once for all of a patient's models in a list."""
        return cache(layouts_of)

    def get_successor(self, model: TrainedModel) -> int | None:
        successor = successor_of(model) if model.outdated else None
        return successor.pk if successor else None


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
        job = actions.queue_training(
            *patient_and_method(request, given), activate_for, given["confirm"]
        )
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
