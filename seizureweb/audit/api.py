from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import generics, serializers

from seizureweb.audit.activities import activity_of
from seizureweb.audit.models import Action, Entry
from seizureweb.audit.search import DAY_LIMITS, search
from seizureweb.web.api import Id, validated
from seizureweb.web.roles import IsAdmin


class EntrySerializer(serializers.ModelSerializer[Entry]):
    patient = serializers.IntegerField(source="patient_id", allow_null=True)
    activity = serializers.SerializerMethodField(help_text="In plain words, which may change.")

    class Meta:
        model = Entry
        fields = [
            *("id", "at", "action", "refused", "user", "address", "account", "via", "route"),
            *("patient", "subject", "subject_id", "activity"),
        ]

    def get_activity(self, entry: Entry) -> str:
        return activity_of(entry)


class Search(serializers.Serializer[Any]):
    user = Id(required=False)
    patient = Id(required=False, help_text="An erased one too.")
    action = serializers.ChoiceField(Action.choices, required=False)
    since = serializers.DateField(required=False, validators=DAY_LIMITS, help_text="The first day.")
    until = serializers.DateField(required=False, validators=DAY_LIMITS, help_text="The last day.")


@extend_schema(parameters=[Search])
class Trail(generics.ListAPIView[Entry]):
    """Who viewed, exported, changed or erased what, newest first."""

    queryset = Entry.objects.none()
    serializer_class = EntrySerializer
    permission_classes = [IsAdmin]

    def get_queryset(self) -> QuerySet[Entry]:
        return search(**validated(Search, self.request.query_params.dict()))
