"""Signed reports in the REST API. They are written and signed on their pages."""

from rest_framework import serializers

from seizureweb.recordings.api.recordings import PatientRows
from seizureweb.reports.models import SignedReport


class SignedReportSerializer(serializers.ModelSerializer[SignedReport]):
    class Meta:
        model = SignedReport
        fields = [
            *("id", "patient", "first", "last", "amends", "author", "author_name", "signed_at"),
            *("texts", "facts"),
        ]


class SignedReportViewSet(PatientRows[SignedReport]):
    """Reports and their addenda, as they were signed."""

    queryset = SignedReport.objects.defer("html")
    serializer_class = SignedReportSerializer
