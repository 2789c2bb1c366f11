"""Uploads in the REST API. The upload page uses these very endpoints."""

from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analysis.errors import InputError
from seizureweb.accounts.users import signed_in
from seizureweb.recordings import removal
from seizureweb.recordings.access import patient_or_404
from seizureweb.recordings.api.recordings import PatientRows
from seizureweb.recordings.importing import uploads
from seizureweb.recordings.importing.answers_form import AnswersSerializer, checked
from seizureweb.recordings.models import SentFile, Upload, UploadFile
from seizureweb.web.api import Id, validated
from seizureweb.web.roles import IsAdmin

_MAX_FILES = 10_000


class UploadFileSerializer(serializers.ModelSerializer[SentFile]):
    class Meta:
        model = UploadFile
        fields = ["id", "name", "size", "received"]
        read_only_fields = ["received"]
        extra_kwargs = {"size": {"min_value": 0}}


class UploadSerializer(serializers.ModelSerializer[Upload]):
    files = UploadFileSerializer(many=True)

    class Meta:
        model = Upload
        fields = ["id", "patient", "state", "files", "answers", "preview", "job", "created_at"]


class NewFiles(serializers.Serializer[Any]):
    files = serializers.ListField(
        child=UploadFileSerializer(), allow_empty=False, max_length=_MAX_FILES
    )


class NewUpload(NewFiles):
    patient = Id()


class ChunkPlace(serializers.Serializer[Any]):
    offset = serializers.IntegerField(min_value=0, default=0)


class Confirmation(serializers.Serializer[Any]):
    train = serializers.BooleanField(
        default=False,
        help_text="Then train a detector, and activate it if the patient has no active one.",
    )


def receive_chunk(request: Request, file: SentFile) -> Response:
    chunk = request.read(uploads.MAX_CHUNK_BYTES + 1)
    if len(chunk) > uploads.MAX_CHUNK_BYTES:
        raise InputError(f"The limit is {uploads.MAX_CHUNK_BYTES:,} bytes in a chunk.")
    uploads.receive(file, validated(ChunkPlace, request.query_params)["offset"], chunk)
    return Response(UploadFileSerializer(file).data)


class UploadViewSet(PatientRows[Upload]):
    """Announce files, send each in chunks, examine them, check the preview, and confirm."""

    queryset = Upload.objects.prefetch_related("files")
    serializer_class = UploadSerializer
    permission_classes = [IsAdmin]

    @extend_schema(request=NewUpload)
    def create(self, request: Request) -> Response:
        given = validated(NewUpload, request.data)
        files = [(file["name"], file["size"]) for file in given["files"]]
        upload = uploads.begin(patient_or_404(request, given["patient"]), signed_in(request), files)
        return Response(UploadSerializer(upload).data, status=status.HTTP_201_CREATED)

    def destroy(self, request: Request, pk: str) -> Response:
        """Discard an upload that was not imported."""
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
        upload = get_object_or_404(self.get_queryset().prefetch_related(None), pk=pk)
        return receive_chunk(request, get_object_or_404(upload.files, pk=file_id))

    @extend_schema(request=AnswersSerializer)
    @action(["post"], detail=True)
    def examine(self, request: Request, pk: str) -> Response:
        """Start the job that reads the files and fills in `preview`. Repeat it to answer."""
        uploads.examine(upload := self.get_object(), checked(request.data))
        return Response(UploadSerializer(upload).data)

    @extend_schema(request=Confirmation)
    @action(["post"], detail=True)
    def confirm(self, request: Request, pk: str) -> Response:
        """Start the job that imports what `preview` shows."""
        upload, asked = self.get_object(), validated(Confirmation, request.data)
        uploads.confirm(upload, author=signed_in(request), **asked)
        return Response(UploadSerializer(upload).data)

    @extend_schema(request=None, responses={204: None})
    @action(["post"], detail=True)
    def remove(self, request: Request, pk: str) -> Response:
        """Undo an import: its recordings and its lists. Refused if people's work would be lost."""
        removal.remove_upload(self.get_object())
        return Response(status=status.HTTP_204_NO_CONTENT)
