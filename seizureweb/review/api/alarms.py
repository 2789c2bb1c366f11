"""Alarms and verdicts in the REST API."""

from typing import Any

from django.db.models import Q, QuerySet
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from seizureweb.accounts.users import signed_in
from seizureweb.modeling.api.external import ExternalName
from seizureweb.modeling.models import Alarm, AlarmState, Purpose
from seizureweb.modeling.scoring import crossing
from seizureweb.modeling.scoring.crossing import end_unseen
from seizureweb.recordings.access import visible
from seizureweb.recordings.api.annotations import AnnotationSerializer
from seizureweb.recordings.api.recordings import ByRecording, PatientRows
from seizureweb.recordings.api.seizures import SeizureSerializer
from seizureweb.recordings.models import Recording
from seizureweb.recordings.stay import stretches_of
from seizureweb.review.alarms.dissent import contradicted, seizures_of_alarm
from seizureweb.review.alarms.similar import in_other_patients
from seizureweb.review.alarms.verdicts import judge, unseen
from seizureweb.review.alarms.why import why
from seizureweb.review.alarms.worklist import visible_alarms
from seizureweb.review.models import Decision, Verdict
from seizureweb.web.api import Finite, Id, validated
from seizureweb.web.roles import IsClinician


class VerdictSerializer(serializers.ModelSerializer[Verdict]):
    author: Any = serializers.StringRelatedField()
    onset_s = Finite(required=False, help_text="With `offset_s`, the seizure's own edges.")
    offset_s = Finite(required=False)
    seen = serializers.IntegerField(
        write_only=True,
        default=0,
        min_value=0,
        max_value=2**63 - 1,
        help_text="The id of the alarm's latest verdict that you have seen.",
    )
    settles = serializers.BooleanField(
        default=False, help_text="Overrule the verdicts that differ. It takes `seen`."
    )

    class Meta:
        model = Verdict
        fields = [
            "id",
            "author",
            "decision",
            "reason",
            "onset_s",
            "offset_s",
            "note",
            "annotation",
            "created_at",
            "seen",
            *("settles", "stands", "overruled_by", "onset_chosen", "offset_chosen"),
        ]
        read_only_fields = ["annotation", "stands", "overruled_by", "onset_chosen", "offset_chosen"]

    def to_representation(self, verdict: Verdict) -> dict[str, Any]:
        """As released, an unsure verdict names no annotation."""
        said = super().to_representation(verdict)
        return said | {"annotation": None} if verdict.decision == Decision.UNSURE else said


class Judged(serializers.Serializer[Any]):
    verdict = VerdictSerializer()
    state = serializers.ChoiceField(AlarmState.choices)
    unseen = VerdictSerializer(many=True, help_text="What colleagues said meanwhile.")
    contradicted = AnnotationSerializer(
        many=True, help_text="Marked seizures that the verdict is at odds with. They still stand."
    )
    seizures = SeizureSerializer(many=True, help_text="Those at the alarm, as they are now.")


class Continuation(serializers.Serializer[Any]):
    recording = serializers.IntegerField()
    onset_s = serializers.FloatField()
    offset_s = serializers.FloatField()


class AlarmSerializer(serializers.ModelSerializer[Alarm]):
    patient = serializers.IntegerField(source="recording.patient_id")
    simulated = serializers.BooleanField(source="recording.patient.simulated")
    personalized = serializers.BooleanField()
    missing_channels = serializers.ListField(
        child=serializers.CharField(), help_text="If any, it was scored without them: degraded."
    )
    external = ExternalName(allow_null=True, help_text="The external model that raised it, if any.")
    verdicts = VerdictSerializer(many=True)
    continues_in = serializers.SerializerMethodField(
        help_text="A detection's parts in later recordings, each in that recording's own time."
    )

    end_unseen = serializers.SerializerMethodField(
        help_text="Its end waits for review, and the EEG stops there."
    )

    class Meta:
        model = Alarm
        fields = [
            *("id", "patient", "simulated", "recording", "model", "purpose", "onset_s"),
            *("offset_s", "raised_s", "peak", "confidence", "state", "in_reviewed_time"),
            *("at_known_seizure", "personalized", "safety_net", "missing_channels", "verdicts"),
            *("created_at", "going_on", "review_again", "at_seizure_label"),
            *("continues_in", "end_unseen", "button_press", "external"),
        ]

    def get_end_unseen(self, alarm: Alarm) -> bool:
        return end_unseen(alarm)

    @extend_schema_field(Continuation(many=True))
    def get_continues_in(self, alarm: Alarm) -> list[dict[str, float]]:
        if alarm.purpose != Purpose.DETECT or not crossing.runs_on(alarm):
            return []
        return [
            {"recording": part.recording_id, "onset_s": part.span[0], "offset_s": part.span[1]}
            for part in stretches_of(alarm.recording_id, alarm.span)[1:]
        ]


class AlarmFilter(ByRecording):
    purpose = serializers.ChoiceField(Purpose.choices, required=False)
    state = serializers.ChoiceField(AlarmState.choices, required=False)
    external = Id(required=False, help_text="An external model: its alarms alone.")
    during = Id(
        required=False, help_text="A recording: its own, and standing alarms that run into it."
    )


class AlarmViewSet(PatientRows[Alarm]):
    """Detection alarms and prediction warnings, the most urgent first."""

    queryset = Alarm.objects.none()
    serializer_class = AlarmSerializer
    filters = AlarmFilter

    def get_queryset(self) -> QuerySet[Alarm]:
        if self.action in ("verdicts", "why", "similar"):
            return visible_alarms(self.request).select_related("recording__patient")
        return visible_alarms(self.request).prefetch_related(
            "recording__patient", "recording__traces", "model", "external", "verdicts__author"
        )

    def filter_queryset(self, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if self.action != "list":
            return queryset
        lookups = validated(AlarmFilter, self.request.query_params.dict())
        if (during := lookups.pop("during", None)) is not None:
            recording = visible(
                self.request, Recording.objects.filter(pk=during), "patient"
            ).first()
            entering = crossing.alarms_running_into(recording) if recording else []
            queryset = queryset.filter(Q(recording=during) | Q(pk__in=[a.pk for a in entering]))
        return queryset.filter(**lookups)

    @extend_schema(request=VerdictSerializer, responses={201: Judged})
    @action(["post"], detail=True, permission_classes=[IsClinician])
    def verdicts(self, request: Request, pk: str) -> Response:
        """Judge an alarm. Contradicting a colleague disputes it, unless yours `settles`."""
        alarm, user = self.get_object(), signed_in(request)
        given = validated(VerdictSerializer, request.data)
        verdict = judge(alarm, user, **given)
        reply = {
            "verdict": verdict,
            "state": alarm.state,
            "unseen": unseen(alarm, user, given["seen"]),
            "contradicted": contradicted(verdict),
            "seizures": [seizure.row for seizure in seizures_of_alarm(alarm)],
        }
        return Response(Judged(reply).data, status=status.HTTP_201_CREATED)

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def why(self, request: Request, pk: str) -> Response:
        """The channels that drove the score, and the most similar seizures and rejected alarms."""
        return Response(why(self.get_object()))

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def similar(self, request: Request, pk: str) -> Response:
        """The most similar seizures of the other patients whom you may see."""
        return Response({"seizures": in_other_patients(self.get_object(), signed_in(request))})
