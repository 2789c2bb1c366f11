"""Scores in the REST API, for plots and the viewer."""

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import api_view
from rest_framework.request import Request
from rest_framework.response import Response

from seizureweb.accounts.users import signed_in
from seizureweb.modeling.scoring.overview import overview
from seizureweb.modeling.scoring.strip import strip_scores
from seizureweb.recordings.access import patient_or_404, recording_or_404


@extend_schema(responses=OpenApiTypes.OBJECT)
@api_view()
def patient_overview(request: Request, patient_id: int) -> Response:
    """Recordings, seizures, alarms and the thinned scores of the models in use, for plotting."""
    return Response(overview(patient_or_404(request, patient_id), signed_in(request)))


@extend_schema(responses=OpenApiTypes.OBJECT)
@api_view()
def recording_scores(request: Request, recording_id: int) -> Response:
    """The active or else the general detector's score over a recording, thinned to its peaks."""
    return Response(strip_scores(recording_or_404(request, recording_id)))
