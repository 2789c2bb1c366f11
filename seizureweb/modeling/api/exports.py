"""Downloads of events and of EEG."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

from django.http import FileResponse, HttpResponseBase, StreamingHttpResponse
from django.utils.http import content_disposition_header
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import api_view, permission_classes
from rest_framework.request import Request

from seizureweb.accounts.users import signed_in
from seizureweb.modeling import exports
from seizureweb.modeling.bids import dataset
from seizureweb.recordings.access import patient_or_404, recording_or_404
from seizureweb.recordings.models import Patient, Recording
from seizureweb.web.api import Finite, validated
from seizureweb.web.roles import IsAdmin
from seizureweb.web.streamed_zip import streamed_zip

_FILE = {(200, "application/octet-stream"): OpenApiTypes.BINARY}


class FormChoice(serializers.Serializer[Any]):
    form = serializers.ChoiceField(
        exports.FORMS, default="csv", help_text="CSV, SzCORE events.tsv, or EDF+ annotations."
    )


class DatasetChoice(serializers.Serializer[Any]):
    form = serializers.ChoiceField(
        dataset.FORMS, default=dataset.BIDS, help_text="EEG and seizures, or the alarms alone."
    )
    join = serializers.BooleanField(
        default=False, help_text="Whether files that follow each other become one run."
    )


class SpanChoice(serializers.Serializer[Any]):
    onset_s = Finite()
    offset_s = Finite()


def _prefix(patient: Patient) -> str:
    return f"{patient}{'-simulated' * patient.simulated}"


def _events(request: Request, patient: Patient, recordings: Sequence[Recording]) -> FileResponse:
    form = validated(FormChoice, request.query_params)["form"]
    files = exports.event_files(recordings, form, file_names=signed_in(request).is_admin)
    prefix = _prefix(patient)
    if len(files) == 1:
        ((name, content),) = files.items()
        name = f"{prefix}-{name}" if form == "csv" else name
        return FileResponse(io.BytesIO(content), as_attachment=True, filename=name)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    packed.seek(0)
    return FileResponse(packed, as_attachment=True, filename=f"{prefix}-events.zip")


@extend_schema(parameters=[FormChoice], responses=_FILE)
@api_view()
def patient_events(request: Request, patient_id: int) -> HttpResponseBase:
    """All annotations and alarms. Several files come as a zip archive."""
    patient = patient_or_404(request, patient_id)
    return _events(request, patient, list(patient.recordings.all()))


@extend_schema(parameters=[FormChoice], responses=_FILE)
@api_view()
def recording_events(request: Request, recording_id: int) -> HttpResponseBase:
    """One recording's annotations and alarms."""
    recording = recording_or_404(request, recording_id)
    return _events(request, recording.patient, [recording])


@extend_schema(parameters=[DatasetChoice], responses=_FILE)
@api_view()
@permission_classes([IsAdmin])
def patient_bids(request: Request, patient_id: int) -> HttpResponseBase:
    """A BIDS dataset, or SzCORE's hypothesis, as a zip archive. Its README holds the warnings."""
    patient = patient_or_404(request, patient_id)
    chosen = validated(DatasetChoice, request.query_params)
    files = dataset.dataset_of(list(patient.recordings.all()), name=patient.code, **chosen).files
    name = f"{_prefix(patient)}-{chosen['form']}"
    packed = streamed_zip({f"{name}/{path}": parts for path, parts in files.items()})
    return _streamed(packed, f"{name}.zip")


@extend_schema(parameters=[SpanChoice], responses=_FILE)
@api_view()
def span(request: Request, recording_id: int) -> HttpResponseBase:
    """A span of EEG as EDF+, with no identifying header."""
    recording = recording_or_404(request, recording_id)
    return span_download(recording, **validated(SpanChoice, request.query_params))


def span_download(recording: Recording, onset_s: float, offset_s: float) -> HttpResponseBase:
    name = f"{recording.alias}-from-{onset_s:g}s.edf"
    return _streamed(exports.span_file(recording, onset_s, offset_s), name)


def _streamed(parts: Iterator[bytes], name: str) -> HttpResponseBase:
    return StreamingHttpResponse(
        parts,
        content_type="application/octet-stream",
        headers={"Content-Disposition": str(content_disposition_header(True, name))},
    )
