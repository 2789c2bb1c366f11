"""Patients, recordings and annotations in the REST API."""

from dataclasses import asdict
from typing import Any, ClassVar

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers, status, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from seizureweb.accounts.users import signed_in
from seizureweb.recordings import removal
from seizureweb.recordings.access import title_for, visible
from seizureweb.recordings.clock_times import clock_warnings
from seizureweb.recordings.corrections import CorrectionRequest, correct
from seizureweb.recordings.models import CODE_TAKEN, Patient, Recording
from seizureweb.recordings.renaming import follow_rename
from seizureweb.recordings.time_zones import Keep, adopt_time_zone
from seizureweb.recordings.viewer import signal_page
from seizureweb.web.api import EditableViewSet, Id, Row, filtered, validated
from seizureweb.web.roles import AdminsWrite, IsAdmin


class ByPatient(serializers.Serializer[Any]):
    patient = Id(required=False)


class PatientRows(viewsets.ReadOnlyModelViewSet[Row]):
    """The base of every endpoint whose rows belong to a patient."""

    patient_path: ClassVar[str] = "patient"
    filters: ClassVar[type[serializers.Serializer[Any]]] = ByPatient

    lookup_value_regex = r"\d{1,18}"

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        extend_schema_view(list=extend_schema(parameters=[cls.filters]))(cls)

    def get_queryset(self) -> QuerySet[Row]:
        return visible(self.request, super().get_queryset(), self.patient_path)

    def get_object(self) -> Row:
        """The framework's own would report a row that cannot be read as one that is not there."""
        return get_object_or_404(self.get_queryset(), pk=self.kwargs["pk"])

    def filter_queryset(self, queryset: QuerySet[Any]) -> QuerySet[Any]:
        listing = self.action == "list"
        return filtered(queryset, self.filters, self.request) if listing else queryset


class PatientSerializer(serializers.ModelSerializer[Patient]):
    keep = serializers.ChoiceField(
        Keep.choices,
        write_only=True,
        required=False,
        help_text="What stays when `time_zone` changes. The default is `moments`.",
    )

    class Meta:
        model = Patient
        fields = [
            *("id", "code", "teams", "time_zone", "keep", "simulated", "channel_settings"),
            "created_at",
        ]

    def create(self, validated_data: dict[str, Any]) -> Patient:
        validated_data.pop("keep", None)
        return super().create(validated_data)

    def update(self, instance: Patient, validated_data: dict[str, Any]) -> Patient:
        keep, before = validated_data.pop("keep", None), instance.time_zone
        former_code = instance.code
        patient = super().update(instance, validated_data)
        follow_rename(patient, former_code)
        if keep or patient.time_zone != before:
            adopt_time_zone(patient, keep or Keep.MOMENTS, signed_in(self.context["request"]))
        return patient

    def validate_code(self, code: str) -> str:
        others = Patient.objects.exclude(pk=getattr(self.instance, "pk", 0))
        if others.filter(code__iexact=code).exists():
            raise serializers.ValidationError(CODE_TAKEN)
        return code


class PatientFilter(serializers.Serializer[Any]):
    code = serializers.CharField(source="code__iexact", required=False)


class PatientViewSet(PatientRows[Patient], EditableViewSet[Patient]):
    """Patients whom you may see."""

    queryset = Patient.objects.prefetch_related("teams")
    serializer_class = PatientSerializer
    permission_classes = [AdminsWrite]
    patient_path = "pk"
    filters = PatientFilter


class RecordingSerializer(serializers.ModelSerializer[Recording]):
    name = serializers.SerializerMethodField(help_text="The file's name, for admins alone.")
    simulated = serializers.BooleanField(source="patient.simulated", read_only=True)
    patient_time_zone = serializers.CharField(
        source="patient.time_zone",
        read_only=True,
        help_text="Show times in this. `time_zone` only says how the file's clock is read.",
    )
    channels = serializers.SerializerMethodField()
    segments = serializers.JSONField(source="description.segments", read_only=True)
    events = serializers.JSONField(source="description.events", read_only=True)
    warnings = serializers.ListField(child=serializers.CharField(), read_only=True)
    montages = serializers.SerializerMethodField()

    class Meta:
        model = Recording
        fields = [
            *("id", "patient", "name", "simulated", "start", "time_zone", "duration_s"),
            *("recorded_s", "channels", "segments", "events", "warnings", "montages"),
            *("quality", "is_clip", "growing", "revision", "patient_time_zone", "upload"),
        ]

    def get_name(self, recording: Recording) -> str:
        return title_for(signed_in(self.context["request"]), recording)

    def get_channels(self, recording: Recording) -> list[dict[str, Any]]:
        return [asdict(channel) for channel in recording.eeg.channels]

    def get_montages(self, recording: Recording) -> dict[str, str]:
        return signal_page.available_montages(recording)


class RecordingViewSet(PatientRows[Recording]):
    """Recordings in order of time. They come in through uploads."""

    queryset = Recording.objects.select_related("patient")
    serializer_class = RecordingSerializer
    permission_classes = [AdminsWrite]

    def destroy(self, request: Request, pk: str) -> Response:
        """Remove a wrong import. Refused if anyone has reviewed, labeled or annotated it."""
        removal.remove(self.get_object())
        return Response(status=status.HTTP_204_NO_CONTENT)

    @extend_schema(parameters=[signal_page.PageRequest], responses=signal_page.PageReply)
    @action(detail=True)
    def signal(self, request: Request, pk: str) -> Response:
        """A page of filtered EEG in microvolts."""
        recording = self.get_object()
        asked = validated(signal_page.PageRequest, request.query_params)
        return Response(signal_page.signal_page(recording, **asked))

    @extend_schema(request=CorrectionRequest)
    @action(["post"], detail=True, permission_classes=[IsAdmin])
    def corrections(self, request: Request, pk: str) -> Response:
        """Correct the start or the channels. What depends on them is recomputed."""
        recording = self.get_object()
        correct(recording, signed_in(request), **validated(CorrectionRequest, request.data))
        reply = self.get_serializer(self.get_object()).data
        return Response({**reply, "warnings": [*reply["warnings"], *clock_warnings(recording)]})


class ByRecording(serializers.Serializer[Any]):
    patient = Id(source="recording__patient", required=False)
    recording = Id(required=False)
