"""A patient's course, report and threshold preview in the REST API."""

from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_serializer
from rest_framework import serializers as fields
from rest_framework.decorators import api_view, renderer_classes
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request
from rest_framework.response import Response

from seizureweb.modeling.models import TrainedModel
from seizureweb.recordings.access import patient_or_404, recording_or_404, visible
from seizureweb.recordings.api.seizures import ClassificationSerializer
from seizureweb.recordings.models import SeizureState
from seizureweb.recordings.periods import Period
from seizureweb.review.patient import threshold
from seizureweb.review.patient.course import course_of
from seizureweb.review.patient.history import History
from seizureweb.review.patient.replay import Outcome
from seizureweb.review.patient.report import Report
from seizureweb.review.trace_svg import PICTURE_PX, trace_svg
from seizureweb.web.api import Finite, WallClock, validated


def _clock(**options: Any) -> WallClock:
    return WallClock(allow_null=True, help_text="By the patient's clock, with no zone.", **options)


class HourlyRate(fields.Serializer[Any]):
    count = fields.IntegerField()
    hours = fields.FloatField()
    per_hour = fields.FloatField(allow_null=True, help_text="Null under half an hour.")
    low = fields.FloatField(allow_null=True, help_text="With `high`, the exact 95% interval.")
    high = fields.FloatField(allow_null=True)


class AlarmTally(fields.Serializer[Any]):
    day = fields.DateField(allow_null=True)
    reviewed = HourlyRate(help_text="False alarms in reviewed time away from seizures.")
    rejected = HourlyRate(help_text="Rejected alarms in monitored time.")
    false = fields.IntegerField(help_text="Of either kind.")
    unreviewed = fields.IntegerField(help_text="Neither true nor false.")


class DetectorRecord(fields.Serializer[Any]):
    model = fields.IntegerField()
    active = fields.BooleanField()
    personalized = fields.BooleanField()
    validated = HourlyRate(allow_null=True)
    new = AlarmTally(help_text="In time that the model did not learn from.")
    training = AlarmTally(help_text="In time that it learned from. No measure of performance.")
    days = AlarmTally(many=True, help_text="Of new time alone.")


class CoursePeriod(fields.Serializer[Any]):
    day = fields.DateField(allow_null=True)
    hour = fields.IntegerField(allow_null=True)
    recorded_hours = fields.FloatField()
    reviewed_hours = fields.FloatField()
    seizures = fields.IntegerField()
    time_in_warning = fields.FloatField(allow_null=True, help_text="A share of scored time.")


@extend_schema_serializer(component_name="DriftNotice")  # its released name
class DriftWarningSerializer(fields.Serializer[Any]):
    kind = fields.CharField(help_text='"false-alarms" or "signal".')
    model = fields.IntegerField()
    text = fields.CharField()


class PatientCourse(fields.Serializer[Any]):
    simulated = fields.BooleanField()
    time_zone = fields.CharField()
    total = CoursePeriod()
    undated_seizures = fields.IntegerField()
    disputed_seizures = fields.IntegerField(help_text="They count in `total` too.")
    days = CoursePeriod(many=True)
    hours = CoursePeriod(many=True)
    detectors = DetectorRecord(many=True)
    notices = DriftWarningSerializer(source="drift_warnings", many=True)


class ReportedSeizure(fields.Serializer[Any]):
    id = fields.IntegerField(source="row.pk")
    state = fields.ChoiceField(SeizureState.choices, source="row.state")
    recording = fields.IntegerField(source="row.recording_id")
    onset_s = fields.FloatField(source="row.onset_s")
    duration_s = fields.FloatField(source="row.duration_s")
    clock = _clock(source="row.clock")
    classification = ClassificationSerializer()
    marked_by = fields.ListField(child=fields.CharField())
    dissent = fields.ListField(
        child=fields.CharField(), help_text="Verdicts that deny it, or give it other edges."
    )
    trace = fields.CharField(help_text="The address of a picture of its onset.")


class ReportedReviewer(fields.Serializer[Any]):
    name = fields.CharField()
    reviewed_hours = fields.FloatField()
    seizures_marked = fields.IntegerField()
    confirmed = fields.IntegerField()
    rejected = fields.IntegerField()
    unsure = fields.IntegerField()
    disputed = fields.IntegerField()


class ReportedModel(fields.Serializer[Any]):
    model = fields.IntegerField()
    purpose = fields.CharField()
    method = fields.CharField()
    personalized = fields.BooleanField()
    doubt = fields.CharField(help_text="Of a predictor that is not shown to beat chance.")
    trained = _clock()
    headline = fields.CharField()
    caveats = fields.ListField(child=fields.CharField())
    details = fields.DictField(child=fields.CharField())


class PatientReport(fields.Serializer[Any]):
    patient = fields.CharField()
    made = _clock()
    first = _clock()
    last = _clock()
    recordings = fields.IntegerField()
    alarms = fields.DictField(
        source="alarms.by_state", child=fields.IntegerField(), help_text="By state."
    )
    not_personalized = fields.IntegerField(
        source="alarms.not_personalized", help_text="How many of the alarms."
    )
    safety_net = fields.IntegerField(
        source="alarms.safety_net", help_text="How many of those the personal detector missed."
    )
    external_alarms = fields.DictField(
        source="alarms.external",
        child=fields.IntegerField(),
        help_text="By state. Of external models, not validated by us, and not among `alarms`.",
    )
    findings = fields.IntegerField(help_text="Experts' findings that wait for a clinician.")
    course = PatientCourse()
    models = ReportedModel(many=True)
    seizures = ReportedSeizure(many=True)
    reviewers = ReportedReviewer(many=True)


class ThresholdCounts(fields.Serializer[Any]):
    point = fields.FloatField()
    alarms = fields.IntegerField()
    caught = fields.IntegerField()
    false = fields.IntegerField()
    unreviewed = fields.IntegerField()


class ChangedAlarm(fields.Serializer[Any]):
    recording = fields.IntegerField()
    onset_s = fields.FloatField()
    duration_s = fields.FloatField()
    clock = _clock()
    outcome = fields.ChoiceField([outcome.value for outcome in Outcome])


class ThresholdPreview(fields.Serializer[Any]):
    simulated = fields.BooleanField()
    seizures = fields.IntegerField()
    in_use = ThresholdCounts()
    chosen = ThresholdCounts()
    come_count = fields.IntegerField()
    go_count = fields.IntegerField()
    come = ChangedAlarm(many=True, help_text="The first 200, those at seizures first.")
    go = ChangedAlarm(many=True, help_text="Likewise.")


class PointQuery(fields.Serializer[Any]):
    point = Finite(required=False, min_value=1e-6, max_value=1, help_text="Or the one in use.")


class PictureQuery(fields.Serializer[Any]):
    start_s = Finite(default=0, min_value=-1e9, max_value=1e9)
    duration_s = Finite(default=10, min_value=1, max_value=60)
    onset_s = Finite(required=False, min_value=-1e9, max_value=1e9, help_text="To be marked.")


class AcceptsSvg(JSONRenderer):
    """Lets a client ask for SVG alone. Errors stay JSON."""

    media_type = "image/svg+xml"


@extend_schema(responses=PatientCourse)
@api_view()
def course(request: Request, patient_id: int) -> Response:
    """Seizures, false alarms and warnings by day, and drift warnings."""
    return Response(PatientCourse(course_of(History(patient_or_404(request, patient_id)))).data)


@extend_schema(responses=PatientReport)
@api_view()
def report(request: Request, patient_id: int) -> Response:
    """The figures and seizures that a report on the whole stay would give now."""
    return Response(PatientReport(Report(Period(patient_or_404(request, patient_id)))).data)


@extend_schema(parameters=[PointQuery], responses=ThresholdPreview)
@api_view()
def threshold_preview(request: Request, model_id: int) -> Response:
    """The alarms that would come and go at another operating point. Nothing is stored."""
    model = get_object_or_404(visible(request, TrainedModel.objects.all(), "patient"), pk=model_id)
    given = validated(PointQuery, request.query_params)
    return Response(ThresholdPreview(threshold.preview(model, **given)).data)


@extend_schema(parameters=[PictureQuery], responses={(200, "image/svg+xml"): OpenApiTypes.STR})
@api_view()
@renderer_classes([JSONRenderer, AcceptsSvg])
def picture(request: Request, recording_id: int) -> HttpResponse:
    """A page of EEG as SVG, in the default montage."""
    recording = recording_or_404(request, recording_id)
    svg = trace_svg(recording, **validated(PictureQuery, request.query_params), height=PICTURE_PX)
    return HttpResponse(svg, content_type="image/svg+xml")
