"""Disk use and erasure in the REST API."""

from typing import Any

from drf_spectacular.utils import extend_schema, extend_schema_serializer
from rest_framework import serializers
from rest_framework.decorators import api_view, permission_classes
from rest_framework.request import Request
from rest_framework.response import Response

from seizureweb.audit.trail import Actor
from seizureweb.recordings.access import patient_or_404
from seizureweb.recordings.models import Patient
from seizureweb.upkeep import erasing
from seizureweb.upkeep.cached_features import drop_features
from seizureweb.upkeep.disk_use import DiskUse, PatientUse, disk_use
from seizureweb.upkeep.erasure_summary import ErasureSummary, summarize_erasure
from seizureweb.web.api import validated
from seizureweb.web.roles import IsAdmin


def _by_kind() -> serializers.DictField:
    kinds = "By kind: recordings, uploads, features, scores, models, other."
    return serializers.DictField(child=serializers.IntegerField(), help_text=kinds)


class PatientUseSerializer(serializers.Serializer[PatientUse]):
    id = serializers.IntegerField(source="patient.pk")
    code = serializers.CharField(source="patient.code")
    kinds = _by_kind()
    total = serializers.IntegerField()


class DiskUseSerializer(serializers.Serializer[DiskUse]):
    disk = serializers.IntegerField()
    free = serializers.IntegerField()
    database = serializers.IntegerField()
    scratch = serializers.IntegerField()
    kinds = _by_kind()
    total = serializers.IntegerField(help_text="Of all patients' files.")
    patients = PatientUseSerializer(many=True)


class Freed(serializers.Serializer[Any]):
    freed_bytes = serializers.IntegerField()


def _codes(help_text: str) -> serializers.ListField:
    return serializers.ListField(child=serializers.CharField(), help_text=help_text)


@extend_schema_serializer(component_name="Extent")  # its released name
class ErasureSummarySerializer(serializers.Serializer[ErasureSummary]):
    recordings = serializers.IntegerField()
    live_recordings = serializers.IntegerField()
    uploads = serializers.IntegerField()
    cohort_uploads = serializers.IntegerField(help_text="Not confirmed yet. Each goes whole.")
    annotations = serializers.IntegerField()
    verdicts = serializers.IntegerField()
    labels = serializers.IntegerField()
    clinical_events = serializers.IntegerField()
    handover_notes = serializers.IntegerField()
    signed_reports = serializers.IntegerField()
    models = serializers.IntegerField()
    evaluations = serializers.IntegerField()
    devices = serializers.IntegerField()
    notices = serializers.IntegerField()
    jobs = serializers.IntegerField()
    unfinished_jobs = serializers.IntegerField()
    bytes = serializers.IntegerField()
    taught_patients = _codes("Each loses the models that learned from this patient.")
    other_studies = serializers.IntegerField(help_text="Other patients' that drew on this one.")
    experiments = serializers.IntegerField(help_text="Each stays, without this patient's figures.")
    twins = _codes("They hold some of the same EEG, and stay.")


class Erase(serializers.Serializer[Any]):
    code = serializers.CharField(help_text="The patient's, to confirm.")


class Erased(serializers.Serializer[Any]):
    files_removed = serializers.BooleanField(help_text="If not, the worker keeps trying.")


@extend_schema(responses=DiskUseSerializer)
@api_view()
@permission_classes([IsAdmin])
def storage(request: Request) -> Response:
    """The use of the data folder's disk, in bytes."""
    return Response(DiskUseSerializer(disk_use()).data)


@extend_schema(request=None, responses=Freed)
@api_view(["POST"])
@permission_classes([IsAdmin])
def drop_all_features(request: Request) -> Response:
    """Drop every patient's cached features. They are computed again when they are needed."""
    return Response({"freed_bytes": drop_features(Patient.objects.all())})


@extend_schema(request=None, responses=Freed)
@api_view(["POST"])
@permission_classes([IsAdmin])
def drop_patients_features(request: Request, patient_id: int) -> Response:
    """Drop one patient's cached features."""
    return Response({"freed_bytes": drop_features([patient_or_404(request, patient_id)])})


@extend_schema(methods=["GET"], responses=ErasureSummarySerializer)
@extend_schema(methods=["POST"], request=Erase, responses=Erased)
@api_view(["GET", "POST"])
@permission_classes([IsAdmin])
def erase_patient(request: Request, patient_id: int) -> Response:
    """GET says what would go. POST erases the patient, and all that was learned from them."""
    patient = patient_or_404(request, patient_id)
    if request.method != "POST":
        return Response(ErasureSummarySerializer(summarize_erasure(patient)).data)
    code = validated(Erase, request.data)["code"]
    removed = erasing.erase(patient, code, Actor.of_request(request._request))
    return Response({"files_removed": removed})
