"""Cohorts in the REST API."""

from rest_framework import mixins, serializers

from seizureweb.recordings.models import Cohort, Patient
from seizureweb.recordings.models.cohorts import NAME_TAKEN
from seizureweb.web.api import EditableViewSet, Id
from seizureweb.web.roles import IsAdmin


class CohortSerializer(serializers.ModelSerializer[Cohort]):
    patients = serializers.PrimaryKeyRelatedField(
        queryset=Patient.objects.all(), pk_field=Id(), many=True, required=False
    )

    class Meta:
        model = Cohort
        fields = ["id", "name", "patients", "created_at"]

    def validate_name(self, name: str) -> str:
        others = Cohort.objects.exclude(pk=getattr(self.instance, "pk", 0))
        if others.filter(name__iexact=name).exists():
            raise serializers.ValidationError(NAME_TAKEN)
        return name


class CohortViewSet(mixins.DestroyModelMixin, EditableViewSet[Cohort]):
    """Named sets of patients. Deleting one leaves its patients as they are."""

    queryset = Cohort.objects.prefetch_related("patients")
    serializer_class = CohortSerializer
    permission_classes = [IsAdmin]
    lookup_value_regex = r"\d{1,18}"
