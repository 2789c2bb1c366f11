"""The Details page's export of EEG, which comes back to that page if it is refused."""

from django.http import HttpRequest, HttpResponseBase

from analysis.errors import InputError
from seizureweb.modeling.api.exports import SpanChoice, span_download
from seizureweb.recordings.access import recording_or_404
from seizureweb.recordings.details.views import details_page


def export_span(request: HttpRequest, recording_id: int) -> HttpResponseBase:
    recording, asked = recording_or_404(request, recording_id), SpanChoice(data=request.GET)
    try:
        if not asked.is_valid():
            raise InputError("Give the span's start and end as numbers of seconds.")
        return span_download(recording, **asked.validated_data)
    except InputError as error:
        return details_page(request, recording, export=request.GET.dict() | {"error": str(error)})
