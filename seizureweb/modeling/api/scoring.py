"""Scores in the REST API, for plots and the viewer."""

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import api_view
from rest_framework.request import Request
from rest_framework.response import Response

from seizureweb.accounts.users import signed_in
from seizureweb.modeling.external.plotting import lanes, overviews
from seizureweb.modeling.models import Purpose
from seizureweb.modeling.scoring.overview import overview
from seizureweb.modeling.scoring.strip import peaks, strip_scores
from seizureweb.recordings.access import patient_or_404, recording_or_404
from seizureweb.recordings.api.stay import StretchRequest
from seizureweb.recordings.viewer.axis import files_on_axis
from seizureweb.web.api import validated


@extend_schema(responses=OpenApiTypes.OBJECT)
@api_view()
def patient_overview(request: Request, patient_id: int) -> Response:
    """Recordings, seizures, alarms and the thinned scores of the models in use, for plotting."""
    patient = patient_or_404(request, patient_id)
    return Response(overview(patient, signed_in(request)) | {"external": overviews(patient)})


@extend_schema(responses=OpenApiTypes.OBJECT)
@api_view()
def recording_scores(request: Request, recording_id: int) -> Response:
    """The active or else the general detector's score over a recording, thinned to its peaks."""
    return Response(strip_scores(recording_or_404(request, recording_id)))


@extend_schema(parameters=[StretchRequest], responses=OpenApiTypes.OBJECT)
@api_view()
def stay_scores(request: Request, recording_id: int) -> Response:
    """The same score across files, in seconds from this recording's first sample."""
    home = recording_or_404(request, recording_id)
    asked = validated(StretchRequest, request.query_params)
    placed = {file.id: (file.origin_s, file.shown) for file in files_on_axis(home, asked["span"])}
    return Response(
        vars(peaks(placed, Purpose.DETECT, **asked))
        | {"external": lanes(home.patient_id, placed, **asked)}
    )
