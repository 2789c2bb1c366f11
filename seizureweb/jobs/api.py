from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from seizureweb.jobs.cancelling import cancel
from seizureweb.jobs.kinds import retry
from seizureweb.jobs.models import Job, JobState
from seizureweb.web.api import Id, filtered
from seizureweb.web.roles import IsAdmin


class JobSerializer(serializers.ModelSerializer[Job]):
    patient = serializers.IntegerField(source="patient_id")

    class Meta:
        model = Job
        fields = [
            *("id", "kind", "title", "patient", "state", "progress", "outcome", "attempts"),
            *("cancelling", "parts_total", "parts_done", "created_at", "finished_at"),
        ]


class JobFilter(serializers.Serializer[Any]):
    patient = Id(source="patient_id", required=False)
    state = serializers.ChoiceField(JobState.choices, required=False)


@extend_schema_view(list=extend_schema(parameters=[JobFilter]))
class JobViewSet(viewsets.ReadOnlyModelViewSet[Job]):
    """Background work, newest first."""

    queryset = Job.objects.whole()
    serializer_class = JobSerializer
    permission_classes = [IsAdmin]

    def filter_queryset(self, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return filtered(queryset, JobFilter, self.request)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def retry(self, request: Request, pk: str) -> Response:
        """Queue a failed or cancelled job again."""
        retry(self.get_object())
        return Response(JobSerializer(self.get_object()).data)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def cancel(self, request: Request, pk: str) -> Response:
        """A job that is running stays so, with `cancelling` set, until it has stopped."""
        cancel(self.get_object())
        return Response(JobSerializer(self.get_object()).data)
