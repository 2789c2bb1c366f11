"""A whole stay in the REST API, in seconds from the first sample of one of its recordings."""

from math import inf
from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import api_view, permission_classes
from rest_framework.request import Request
from rest_framework.response import Response

from analysis import spans
from analysis.io.channel_types import ECG
from seizureweb.accounts.users import signed_in
from seizureweb.recordings.access import recording_or_404
from seizureweb.recordings.api.annotations import AnnotationSerializer, NewMark
from seizureweb.recordings.coverage import UNDATED_S, coverage_of
from seizureweb.recordings.viewer import reading, signal_page, stay_page
from seizureweb.recordings.viewer.axis import files_on_axis
from seizureweb.recordings.viewer.stay_trends import stay_trends
from seizureweb.web.api import Finite, validated
from seizureweb.web.roles import IsClinician

REACH_S = 1e10


def on_axis(**options: Any) -> Finite:
    return Finite(min_value=-REACH_S, max_value=REACH_S, **options)


class StayPageRequest(signal_page.PageRequest):
    start_s = on_axis(default=0)
    signals = serializers.ChoiceField(
        [ECG, "all"], default=ECG, help_text="Which of those that are no EEG."
    )


class SignalRequest(StayPageRequest):
    packed = serializers.BooleanField(
        default=False,
        help_text="Samples as base64 of little-endian float32, with NaN for null. It is quicker.",
    )


class MeasureRequest(StayPageRequest):
    trace = serializers.CharField(max_length=200, trim_whitespace=False)
    duration_s = Finite(min_value=0.001, max_value=120)


class StretchRequest(serializers.Serializer[Any]):
    first_s = on_axis()
    last_s = on_axis()
    columns = serializers.IntegerField(default=1200, min_value=10, max_value=4000)

    def validate(self, given: dict[str, Any]) -> dict[str, Any]:
        if given["last_s"] - given["first_s"] < 0.001:
            raise serializers.ValidationError("last_s must lie after first_s.")
        return {"span": (given["first_s"], given["last_s"]), "columns": given["columns"]}


class NewStayMark(NewMark):
    recording = None  # type: ignore[assignment]
    onset_s = on_axis()
    offset_s = on_axis()


@extend_schema(responses=OpenApiTypes.OBJECT)
@api_view()
def stay(request: Request, recording_id: int) -> Response:
    """The files of the stay: where each begins, and the time that it supplies."""
    home = recording_or_404(request, recording_id)
    return Response(
        {
            "id": home.pk,
            "patient": home.patient_id,
            "start": home.start,
            "patient_time_zone": home.patient.time_zone,
            "montages": signal_page.available_montages(home),
            "files": [vars(file) for file in files_on_axis(home)],
        }
    )


@extend_schema(parameters=[SignalRequest], responses=OpenApiTypes.OBJECT)
@api_view()
def signal(request: Request, recording_id: int) -> Response:
    """A page of filtered EEG across files, with the other signals in their own units."""
    home = recording_or_404(request, recording_id)
    asked = validated(SignalRequest, request.query_params)
    encode = signal_page.as_base64 if asked.pop("packed") else signal_page.as_list
    page = stay_page.read_stay(home, **asked)
    others = [
        {
            **{"name": trace.name, "kind": its.kind, "unit": its.unit},
            **{"start_s": trace.start_s, "step_s": trace.step_s},
            "values": encode(trace.values_uv, 1 if its.unit == "µV" else 4),
        }
        for its, trace in page.others
    ]
    offered = [{"name": n, "kind": s.kind, "unit": s.unit} for n, s in page.offered.items()]
    traces = [signal_page.as_json(trace, encode) for trace in page.traces]
    return Response(vars(page) | {"traces": traces, "others": others, "offered": offered})


@extend_schema(parameters=[MeasureRequest], responses=OpenApiTypes.OBJECT)
@api_view()
def measurement(request: Request, recording_id: int) -> Response:
    """The amplitude from trough to crest and the frequency of one trace, from every sample."""
    home = recording_or_404(request, recording_id)
    return Response(stay_page.measure(home, **validated(MeasureRequest, request.query_params)))


@extend_schema(parameters=[StretchRequest], responses=OpenApiTypes.OBJECT)
@api_view()
def trends(request: Request, recording_id: int) -> Response:
    """Spectrogram, aEEG, asymmetry, rhythmicity and heart rate. Whole once `state` is "ready"."""
    home = recording_or_404(request, recording_id)
    return Response(stay_trends(home, **validated(StretchRequest, request.query_params)))


@extend_schema(responses=OpenApiTypes.OBJECT)
@api_view()
def unread(request: Request, recording_id: int) -> Response:
    """Where the EEG that nobody has reviewed begins, and how much there is."""
    home = recording_or_404(request, recording_id)
    coverage = coverage_of(home.patient)
    own = coverage.place(home.pk, (0.0, home.duration_s))
    left = coverage.unread((-inf, UNDATED_S) if own[0] < UNDATED_S else own)
    return Response(
        {"first_s": left[0][0] - own[0] if left else None, "total_s": spans.total_s(left)}
    )


@extend_schema(request=NewStayMark, responses={201: AnnotationSerializer(many=True)})
@api_view(["POST"])
@permission_classes([IsClinician])
def annotations(request: Request, recording_id: int) -> Response:
    """Mark a span that may cross files. Removing each row of the reply takes all of it back."""
    home = recording_or_404(request, recording_id)
    made = reading.mark_across(home, signed_in(request), **validated(NewStayMark, request.data))
    return Response(AnnotationSerializer(made, many=True).data, status=status.HTTP_201_CREATED)
