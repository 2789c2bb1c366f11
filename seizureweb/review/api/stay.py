"""The viewer's marks and the patient's timeline in the REST API."""

from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.decorators import api_view
from rest_framework.request import Request
from rest_framework.response import Response

from seizureweb.recordings.access import patient_or_404, recording_or_404
from seizureweb.recordings.api.stay import REACH_S, on_axis
from seizureweb.recordings.coverage import coverage_of
from seizureweb.recordings.periods import LATEST_HOURS, WHOLE_STAY, period_in
from seizureweb.review.patient import timeline as drawn
from seizureweb.review.stay_marks import stay_marks
from seizureweb.web.api import validated

_PERIOD = [
    OpenApiParameter("period", enum=[*LATEST_HOURS, WHOLE_STAY], default="24h"),
    OpenApiParameter("day", OpenApiTypes.DATE, description="By the patient's clock."),
    OpenApiParameter("from", description="With `to`, by the patient's clock."),
    OpenApiParameter("to"),
]


class MarksRequest(serializers.Serializer[Any]):
    first_s = on_axis(default=-REACH_S)
    last_s = on_axis(default=REACH_S)
    opinions = serializers.BooleanField(
        default=True, help_text="Alarms, and the record's seizures."
    )


@extend_schema(parameters=[MarksRequest], responses=OpenApiTypes.OBJECT)
@api_view()
def marks(request: Request, recording_id: int) -> Response:
    """Annotations, clinical events, seizures and alarms, from this recording's first sample."""
    home = recording_or_404(request, recording_id)
    asked = validated(MarksRequest, request.query_params.dict())
    return Response(stay_marks(home, (asked["first_s"], asked["last_s"]), asked["opinions"]))


@extend_schema(parameters=_PERIOD, responses=OpenApiTypes.OBJECT)
@api_view()
def timeline(request: Request, patient_id: int) -> Response:
    """A period's EEG, seizures, alarms, scores and clinical events, in seconds since 1970."""
    coverage = coverage_of(patient_or_404(request, patient_id))
    return Response(drawn.timeline(coverage, period_in(request.query_params, coverage)))
