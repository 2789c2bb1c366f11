"""The ward's beds and notices in the REST API.

What pages poll is built as plain JSON, for speed. Its serializers only describe it in the schema.
"""

from typing import Any

from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import api_view, permission_classes
from rest_framework.request import Request
from rest_framework.response import Response

from seizureweb.accounts.users import signed_in
from seizureweb.live.models import Stream
from seizureweb.recordings.access import visible
from seizureweb.ward import fault_notices, notices
from seizureweb.ward.attention import unmonitored_beds
from seizureweb.ward.beds import Bed, Score, beds_for, silence_s
from seizureweb.ward.delivery_checks import undelivered
from seizureweb.ward.listing import listed, listed_faults
from seizureweb.ward.models import Notice, Outcome
from seizureweb.web.api import validated
from seizureweb.web.roles import IsClinician


class BedFault(serializers.Serializer[Any]):
    code = serializers.CharField()
    title = serializers.CharField()
    detail = serializers.CharField()


class BedScore(serializers.Serializer[Score]):
    model = serializers.IntegerField()
    personalized = serializers.BooleanField()
    level = serializers.FloatField(allow_null=True)
    trigger = serializers.FloatField(help_text="The level at which the model acts.")
    trend = serializers.JSONField(help_text="The peak of each 10 s of ten minutes, or null.")
    missing_channels = serializers.ListField(child=serializers.CharField())
    unused_channels = serializers.ListField(
        child=serializers.CharField(), help_text="The bed's brain channels that it does not use."
    )


class BedSerializer(serializers.Serializer[Any]):
    device = serializers.IntegerField()
    name = serializers.CharField()
    patient = serializers.IntegerField()
    code = serializers.CharField()
    simulated = serializers.BooleanField()
    recording = serializers.IntegerField(allow_null=True)
    fault = BedFault(allow_null=True, help_text="If set, a seizure could go unseen.")
    detection = BedScore(allow_null=True)
    prediction = BedScore(allow_null=True)
    alarm_s = serializers.FloatField(allow_null=True, help_text="The length of an ongoing alarm.")
    safety_net = serializers.BooleanField(help_text="The personal detector misses that alarm.")
    interrupted_alarm_s = serializers.FloatField(
        allow_null=True, help_text="The length of the alarm during which signal or scoring stopped."
    )
    under_warning = serializers.BooleanField()
    refusals = serializers.ListField(child=serializers.CharField())
    wrong_clock = serializers.CharField(
        allow_null=True, help_text="How its times differ from the server's, such as `1 h ahead`."
    )


class FaultNoticeSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    fault = serializers.CharField(help_text="The `code` of the bed's fault when it was raised.")
    title = serializers.CharField()
    device = serializers.IntegerField()
    name = serializers.CharField(help_text="The bed's.")
    patient = serializers.IntegerField()
    code = serializers.CharField(help_text="The patient's.")
    simulated = serializers.BooleanField()
    time_zone = serializers.CharField()
    during_alarm = serializers.BooleanField()
    began_at = serializers.DateTimeField(help_text="By the server's clock.")
    created_at = serializers.DateTimeField()
    ended_at = serializers.DateTimeField(allow_null=True, help_text="Null while the fault lasts.")
    ending = serializers.CharField(allow_blank=True, help_text="How it ended, in words.")
    outcome = serializers.ChoiceField(
        Outcome.choices, allow_null=True, help_text="Null until it is over for good."
    )
    acknowledged_by = serializers.CharField(allow_null=True)
    acknowledged_at = serializers.DateTimeField(allow_null=True)


class WardQuery(serializers.Serializer[Any]):
    trends = serializers.BooleanField(default=True, help_text="If false, each `trend` is empty.")


class Ward(serializers.Serializer[Any]):
    beds = BedSerializer(many=True)
    fault_notices = FaultNoticeSerializer(
        many=True, help_text="Those that wait, then those acknowledged or over in the last hour."
    )
    undelivered = serializers.IntegerField(allow_null=True, help_text="Messages. For admins.")


class NoticeSerializer(serializers.ModelSerializer[Notice]):
    title = serializers.CharField()
    urgent = serializers.BooleanField(help_text="True for `prolonged` and `burden`.")
    url = serializers.CharField(source="get_absolute_url")
    recording = serializers.IntegerField(source="alarm.recording_id")
    patient = serializers.IntegerField(source="alarm.recording.patient_id")
    code = serializers.CharField(source="alarm.recording.patient.code")
    simulated = serializers.BooleanField(source="alarm.recording.patient.simulated")
    time_zone = serializers.CharField(source="alarm.recording.patient.time_zone")
    personalized = serializers.BooleanField(source="alarm.model.personalized")
    safety_net = serializers.BooleanField(source="alarm.safety_net")
    began_at = serializers.DateTimeField(
        allow_null=True, help_text="Its first alarm's onset, by the EEG's clock."
    )
    duration_s = serializers.FloatField(help_text="From then to the end of its last alarm.")
    under_alarm_s = serializers.FloatField(help_text="That time without the pauses.")
    acknowledged_by: Any = serializers.StringRelatedField(allow_null=True)

    class Meta:
        model = Notice
        fields = [
            *("id", "kind", "title", "url", "alarm", "recording", "patient", "code", "simulated"),
            *("time_zone", "personalized", "safety_net", "began_at", "duration_s", "created_at"),
            *("urgent", "under_alarm_s", "acknowledged_by", "acknowledged_at"),
        ]


class NoticesQuery(serializers.Serializer[Any]):
    unless = serializers.CharField(
        required=False,
        allow_blank=True,
        help_text="The last reply's `version`, or empty. If the same notices wait, you get 204.",
    )


class WardNotices(serializers.Serializer[Any]):
    waiting = NoticeSerializer(many=True, help_text="The gravest, then the newest; 200 at most.")
    acknowledged = NoticeSerializer(many=True, help_text="The latest 20 of the last hour.")
    version = serializers.CharField(required=False, help_text="Only in reply to `unless`.")


class UnmonitoredBed(serializers.Serializer[Any]):
    device = serializers.IntegerField()
    name = serializers.CharField()
    patient = serializers.IntegerField()
    simulated = serializers.BooleanField()
    title = serializers.CharField(help_text="Of its fault.")


class Attention(serializers.Serializer[Any]):
    waiting_count = serializers.IntegerField(help_text="Of notices of alarms and warnings.")
    waiting = NoticeSerializer(many=True, help_text="Only the gravest.")
    unmonitored = UnmonitoredBed(many=True)


class LiveEdge(serializers.Serializer[Any]):
    live = serializers.BooleanField()
    silent_s = serializers.FloatField(allow_null=True)
    duration_s = serializers.FloatField()
    recorded_s = serializers.FloatField()
    segments = serializers.JSONField()


@extend_schema(parameters=[WardQuery], responses=Ward)
@api_view()
@permission_classes([IsClinician])
def ward(request: Request) -> Response:
    """Every bed that you may see, with its scores or what is wrong with it."""
    user = signed_in(request)
    trends = validated(WardQuery, request.query_params.dict())["trends"]
    beds = [_as_json(bed) for bed in beds_for(user, trends)]
    faults = listed_faults(fault_notices.current(user))
    failing = undelivered() if user.is_admin else None
    return Response({"beds": beds, "fault_notices": faults, "undelivered": failing})


def _as_json(bed: Bed) -> dict[str, Any]:
    fault = bed.fault
    return vars(bed) | {
        "fault": fault and {"code": fault.code, "title": fault.title, "detail": fault.detail},
        "detection": bed.detection and vars(bed.detection),
        "prediction": bed.prediction and vars(bed.prediction),
    }


@extend_schema(parameters=[NoticesQuery], responses={200: WardNotices, 204: None})
@api_view()
@permission_classes([IsClinician])
def ward_notices(request: Request) -> Response:
    """Live alarms and warnings that wait for someone, and those just acknowledged."""
    user = signed_in(request)
    version = {}
    if "unless" in request.query_params:  # first, so that it is never newer than the lists
        version = {"version": notices.version_for(user)}
        if version["version"] == request.query_params["unless"]:
            return Response(status=status.HTTP_204_NO_CONTENT)
    waiting = listed(notices.waiting_notices(user)[: notices.MAX_WAITING])
    acknowledged = listed(notices.recent_notices(user))
    return Response({"waiting": waiting, "acknowledged": acknowledged, **version})


@extend_schema(request=None, responses=NoticeSerializer)
@api_view(["POST"])
@permission_classes([IsClinician])
def acknowledge(request: Request, notice_id: int) -> Response:
    """Say that you have taken this on. The first to do so stays on record."""
    notice = get_object_or_404(notices.visible_notices(signed_in(request)), pk=notice_id)
    notices.acknowledge(notice, signed_in(request))
    return Response(listed(Notice.objects.filter(pk=notice_id))[0])


@extend_schema(request=None, responses=FaultNoticeSerializer)
@api_view(["POST"])
@permission_classes([IsClinician])
def acknowledge_fault(request: Request, fault_notice_id: int) -> Response:
    """Say that you know that this bed is not monitored. The first to do so stays on record."""
    notice = fault_notices.visible_fault_notices(signed_in(request)).filter(pk=fault_notice_id)
    fault_notices.acknowledge(get_object_or_404(notice), signed_in(request))
    return Response(listed_faults(notice)[0])


@extend_schema(responses=Attention)
@api_view()
@permission_classes([IsClinician])
def attention(request: Request) -> Response:
    """What the badges on every page show: waiting notices, and beds that are not monitored."""
    user = signed_in(request)
    waiting = notices.waiting_notices(user)
    count = waiting.count()
    gravest, beds = listed(waiting[:1]) if count else [], unmonitored_beds(user)
    return Response({"waiting_count": count, "waiting": gravest, "unmonitored": beds})


@extend_schema(responses=LiveEdge)
@api_view()
def live_edge(request: Request, recording_id: int) -> Response:
    """How far a streamed recording has come."""
    streams = visible(request, Stream.objects.select_related("recording"), "recording__patient")
    stream = get_object_or_404(streams.defer("levels"), recording=recording_id)
    reply = {
        "live": stream.ended_at is None,
        "silent_s": silence_s(stream, timezone.now()),
        "duration_s": stream.recording.duration_s,
        "recorded_s": stream.recording.recorded_s,
        "segments": stream.recording.description["segments"],
    }
    return Response(LiveEdge(reply).data)
