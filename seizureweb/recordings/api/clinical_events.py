"""Clinical events in the REST API."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.permissions import SAFE_METHODS, IsAuthenticated
from rest_framework.request import Request
from rest_framework.response import Response

from analysis.errors import InputError
from seizureweb.accounts.users import signed_in
from seizureweb.recordings.access import patient_or_404, recording_or_404
from seizureweb.recordings.api.recordings import ByPatient, PatientRows
from seizureweb.recordings.clinical import storing
from seizureweb.recordings.models import ClinicalEvent, EventKind
from seizureweb.web.api import Finite, Id, WallClock, validated
from seizureweb.web.roles import IsClinician


class ClinicalEventSerializer(serializers.ModelSerializer[ClinicalEvent]):
    region = serializers.CharField(read_only=True, help_text="Of a spike, such as left temporal.")

    class Meta:
        model = ClinicalEvent
        fields = [
            *("id", "patient", "recording", "onset_s", "duration_s", "start", "kind", "text"),
            *("channels", "region", "author", "created_at", "replaces", "superseded_at"),
        ]


class EventCorrection(serializers.Serializer[Any]):
    kind = serializers.ChoiceField(EventKind.choices)
    text = serializers.CharField(max_length=2000, allow_blank=True, default="")
    clock = WallClock(required=False, help_text="By the patient's clock, with no zone.")


class NewEvent(EventCorrection):
    patient = Id(required=False, help_text="With `clock`.")
    recording = Id(required=False, help_text="With `onset_s`, in place of those two.")
    onset_s = Finite(required=False, min_value=0)
    duration_s = Finite(default=0.0, min_value=0, max_value=1e7)
    channels = serializers.ListField(
        child=serializers.CharField(max_length=80), max_length=512, default=list
    )

    def validate(self, given: dict[str, Any]) -> dict[str, Any]:
        places = [{"patient", "clock"}, {"recording", "onset_s"}]
        if given.keys() & (places[0] | places[1]) not in places:
            raise serializers.ValidationError("Give patient and clock, or recording and onset_s.")
        return given


class EventFilter(ByPatient):
    kind = serializers.ChoiceField(EventKind.choices, required=False)
    search = serializers.CharField(source="text__icontains", required=False)
    current = serializers.BooleanField(
        source="superseded_at__isnull", default=True, help_text="False lists superseded ones."
    )


class ClinicalEventViewSet(PatientRows[ClinicalEvent]):
    """Button presses, medication, notes, spikes and other marks, from files and from staff."""

    queryset = ClinicalEvent.objects.all()
    serializer_class = ClinicalEventSerializer
    filters = EventFilter

    def get_permissions(self) -> Any:
        return [IsAuthenticated() if self.request.method in SAFE_METHODS else IsClinician()]

    @extend_schema(request=NewEvent)
    def create(self, request: Request) -> Response:
        """Add one in a recording, or by the clock."""
        given = validated(NewEvent, request.data)
        if "recording" in given:
            recording = recording_or_404(request, given.pop("recording"))
            if given["onset_s"] > recording.duration_s:
                raise InputError("That moment lies after the recording's end.")
            patient, place = (
                recording.patient,
                storing.in_recording(recording, given.pop("onset_s")),
            )
        else:
            patient = patient_or_404(request, given.pop("patient"))
            place = storing.by_the_clock(patient, given.pop("clock"))
        event = storing.add(patient, signed_in(request), place, **given)
        return Response(ClinicalEventSerializer(event).data, status=status.HTTP_201_CREATED)

    def destroy(self, request: Request, pk: str) -> Response:
        """Supersede it. Its row stays."""
        storing.remove(self.get_object(), signed_in(request))
        return Response(status=status.HTTP_204_NO_CONTENT)

    @extend_schema(request=EventCorrection)
    @action(["post"], detail=True)
    def corrections(self, request: Request, pk: str) -> Response:
        """Supersede it by a new row, which is the reply."""
        event = self.get_object()
        corrected = storing.correct(
            event, signed_in(request), **validated(EventCorrection, request.data)
        )
        return Response(ClinicalEventSerializer(corrected).data)

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def restore(self, request: Request, pk: str) -> Response:
        """Bring a removed one back."""
        storing.restore(event := self.get_object())
        return Response(ClinicalEventSerializer(event).data)
