"""Uploads of whole cohorts in the REST API. Their page uses these very endpoints."""

from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from seizureweb.accounts.models import CareTeam
from seizureweb.accounts.users import signed_in
from seizureweb.recordings.api.uploads import (
    ChunkPlace,
    Confirmation,
    NewFiles,
    UploadFileSerializer,
    receive_chunk,
)
from seizureweb.recordings.cohort_import import uploads as cohort_uploads
from seizureweb.recordings.cohort_import.choices import ChoicesSerializer
from seizureweb.recordings.importing import uploads
from seizureweb.recordings.importing.answers_form import AnswersSerializer, checked
from seizureweb.recordings.models import CohortUpload
from seizureweb.web.api import Id, validated
from seizureweb.web.roles import IsAdmin


class CohortUploadSerializer(serializers.ModelSerializer[CohortUpload]):
    files = UploadFileSerializer(many=True)

    class Meta:
        model = CohortUpload
        fields = [
            *("id", "name", "cohort", "state", "files", "answers", "choices", "preview"),
            *("job", "uploads", "created_at"),
        ]


class NewCohortUpload(NewFiles):
    name = serializers.CharField(help_text="Of a cohort, which is created if need be.")


class CohortAnswers(AnswersSerializer, ChoicesSerializer):
    """The answers of a patient's upload, which hold for all patients, and their codes."""


class CohortConfirmation(Confirmation):
    teams = serializers.PrimaryKeyRelatedField(
        queryset=CareTeam.objects.all(), pk_field=Id(), many=True, required=False
    )


class CohortUploadViewSet(viewsets.ReadOnlyModelViewSet[CohortUpload]):
    """As a patient's upload, but confirming it gives each patient an upload of their own."""

    queryset = CohortUpload.objects.prefetch_related("files", "uploads")
    serializer_class = CohortUploadSerializer
    permission_classes = [IsAdmin]
    lookup_value_regex = r"\d{1,18}"

    def _reply(self, upload: CohortUpload, code: int = status.HTTP_200_OK) -> Response:
        return Response(self.get_serializer(self.get_queryset().get(pk=upload.pk)).data, code)

    @extend_schema(request=NewCohortUpload)
    def create(self, request: Request) -> Response:
        given = validated(NewCohortUpload, request.data)
        files = [(file["name"], file["size"]) for file in given["files"]]
        upload = cohort_uploads.begin(given["name"], signed_in(request), files)
        return self._reply(upload, status.HTTP_201_CREATED)

    def destroy(self, request: Request, pk: str) -> Response:
        """Discard an upload that was not confirmed."""
        uploads.discard(self.get_object())
        return Response(status=status.HTTP_204_NO_CONTENT)

    @extend_schema(
        request={"application/octet-stream": OpenApiTypes.BINARY},
        parameters=[ChunkPlace],
        responses=UploadFileSerializer,
    )
    @action(["put"], detail=True, url_path=r"files/(?P<file_id>\d{1,18})", throttle_classes=[])
    def chunk(self, request: Request, pk: str, file_id: str) -> Response:
        """Send up to 16 MB of a file. After a dropped connection, go on from its `received`."""
        upload = get_object_or_404(CohortUpload, pk=pk)
        return receive_chunk(request, get_object_or_404(upload.files, pk=file_id))

    @extend_schema(request=CohortAnswers)
    @action(["post"], detail=True)
    def examine(self, request: Request, pk: str) -> Response:
        """Start the job that fills in `preview`, with a row for each patient."""
        upload = self.get_object()
        choices: dict[str, Any] = validated(ChoicesSerializer, request.data)
        cohort_uploads.examine(upload, checked(request.data), choices)
        return self._reply(upload)

    @extend_schema(request=CohortConfirmation)
    @action(["post"], detail=True)
    def confirm(self, request: Request, pk: str) -> Response:
        """Create the cohort and its patients, and start the import of each of `uploads`."""
        upload, asked = self.get_object(), validated(CohortConfirmation, request.data)
        cohort_uploads.confirm(upload, signed_in(request), **asked)
        return self._reply(upload)
