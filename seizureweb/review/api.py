"""Alarms and verdicts in the REST API."""

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from seizureweb.accounts.users import signed_in
from seizureweb.api import validated
from seizureweb.modeling.models import Alarm, AlarmState, Purpose
from seizureweb.recordings.api import ByRecording, PatientRows
from seizureweb.review.models import Verdict
from seizureweb.review.verdicts import judge
from seizureweb.review.worklist import visible_alarms
from seizureweb.roles import IsClinician


class VerdictSerializer(serializers.ModelSerializer[Verdict]):
    class Meta:
        model = Verdict
        fields = ["id", "alarm", "author", "decision", "note", "annotation", "created_at"]
        read_only_fields = ["alarm", "author", "annotation"]


class AlarmSerializer(serializers.ModelSerializer[Alarm]):
    patient = serializers.IntegerField(source="recording.patient_id")
    simulated = serializers.BooleanField(source="recording.patient.simulated")
    in_reviewed_time = serializers.BooleanField()
    at_known_seizure = serializers.BooleanField()
    verdicts = VerdictSerializer(many=True)

    class Meta:
        model = Alarm
        fields = [
            *("id", "patient", "simulated", "recording", "model", "purpose", "onset_s"),
            *("offset_s", "raised_s", "peak", "state", "in_reviewed_time", "at_known_seizure"),
            *("verdicts", "created_at"),
        ]


class AlarmFilter(ByRecording):
    purpose = serializers.ChoiceField(Purpose.choices, required=False)
    state = serializers.ChoiceField(AlarmState.choices, required=False)


class AlarmViewSet(PatientRows[Alarm]):
    """Detection alarms and prediction warnings, in the order of the worklist."""

    queryset = Alarm.objects.none()
    serializer_class = AlarmSerializer
    filters = AlarmFilter

    def get_queryset(self) -> QuerySet[Alarm]:
        return visible_alarms(self.request).prefetch_related("verdicts")

    @extend_schema(request=VerdictSerializer, responses={201: VerdictSerializer})
    @action(["post"], detail=True, permission_classes=[IsClinician])
    def verdicts(self, request: Request, pk: str) -> Response:
        """Judge an alarm. A confirmed one becomes a seizure annotation."""
        alarm = self.get_object()
        verdict = judge(alarm, signed_in(request), **validated(VerdictSerializer, request.data))
        return Response(VerdictSerializer(verdict).data, status=status.HTTP_201_CREATED)
