"""Experiments in the REST API."""

from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers, status, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analysis.errors import InputError
from analysis.methods import get_method
from seizureweb.accounts.users import signed_in
from seizureweb.experiments import actions, freezing, reading
from seizureweb.experiments.models import Experiment
from seizureweb.modeling.api.methods import NameIn, method_names
from seizureweb.modeling.models import BLOCKS, PROTOCOLS
from seizureweb.recordings.models import Cohort
from seizureweb.web.api import Id, validated
from seizureweb.web.roles import AdminsWrite


class MethodChoice(serializers.Serializer[Any]):
    method = NameIn(method_names)
    settings = serializers.DictField(default=dict)


class NewExperiment(serializers.Serializer[Any]):
    cohort = Id()
    methods = serializers.ListField(child=MethodChoice(), max_length=actions.MAX_METHODS)
    protocol = serializers.ChoiceField(list(PROTOCOLS), default=BLOCKS)
    seed = serializers.IntegerField(min_value=0, max_value=actions.MAX_SEED, default=0)
    label_curves = serializers.BooleanField(default=True)


class TableChoice(serializers.Serializer[Any]):
    table = serializers.ChoiceField(list(reading.TABLES), default="by_patient")


_ACCEPTED = {202: reading.Definition}


class ExperimentViewSet(mixins.DestroyModelMixin, viewsets.ReadOnlyModelViewSet[Experiment]):
    """Frozen comparisons of methods on a cohort. Their reader must see all of its patients."""

    queryset = Experiment.objects.none()
    serializer_class = reading.Definition
    permission_classes = [AdminsWrite]

    def get_queryset(self) -> QuerySet[Experiment]:
        return reading.visible_experiments(signed_in(self.request))

    def _reading(self) -> reading.Reading:
        return reading.Reading(self.get_object(), causes=signed_in(self.request).is_admin)

    @extend_schema(responses=OpenApiTypes.OBJECT)
    def retrieve(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        """With its tables, once it has finished."""
        found = self._reading()
        changes = {"changed_since": freezing.changes_since(found.experiment)}
        return Response(found.to_json() | changes)

    @extend_schema(request=NewExperiment, responses=_ACCEPTED)
    def create(self, request: Request) -> Response:
        given = validated(NewExperiment, request.data)
        given["cohort"] = get_object_or_404(Cohort, pk=given["cohort"])
        given["methods"] = [get_method(m["method"], m["settings"]) for m in given["methods"]]
        return _accepted(actions.start(**given, user=signed_in(request)))

    @extend_schema(responses={204: None})
    def destroy(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        actions.remove(self.get_object())
        return Response(status=status.HTTP_204_NO_CONTENT)

    @extend_schema(request=None, responses=_ACCEPTED)
    @action(detail=True, methods=["post"])
    def again(self, request: Request, pk: str) -> Response:
        """A new experiment like it, on the cohort and the software as they are now."""
        return _accepted(actions.run_again(self.get_object(), signed_in(request)))

    @extend_schema(parameters=[TableChoice], responses={(200, "text/csv"): OpenApiTypes.STR})
    @action(detail=True)
    def csv(self, request: Request, pk: str) -> HttpResponseBase:
        found, name = self._reading(), validated(TableChoice, request.query_params)["table"]
        if found.waiting or (name == "label_curves" and found.curves_waiting):
            raise InputError(f"{found.experiment} has not finished.")
        filename = f"experiment-{found.experiment.pk}-{name.replace('_', '-')}.csv"
        return HttpResponse(
            reading.as_csv(reading.TABLES[name](found.results)),
            "text/csv; charset=utf-8",
            headers={"Content-Disposition": f'attachment; filename="{filename}"'},
        )


def _accepted(experiment: Experiment) -> Response:
    return Response(reading.Definition(experiment).data, status=status.HTTP_202_ACCEPTED)
