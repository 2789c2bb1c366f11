"""Campaigns, the queue and labels in the REST API."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labeling.campaigns import ROUND
from labeling.labels import give_label
from labeling.models import Answer, Campaign, Label, Round, Window
from seizureweb.accounts.users import signed_in
from seizureweb.api import Id, validated
from seizureweb.jobs.models import Job
from seizureweb.recordings.api import ByRecording, PatientRows
from seizureweb.roles import IsExpert


class RoundSerializer(serializers.ModelSerializer[Round]):
    class Meta:
        model = Round
        fields = ["number", "model", "created_at"]


class CampaignSerializer(serializers.ModelSerializer[Campaign]):
    rounds = RoundSerializer(many=True)
    job = serializers.SerializerMethodField(help_text="State and progress of its latest round.")

    class Meta:
        model = Campaign
        fields = [
            *("id", "patient", "method", "settings", "batch_size", "stopped_because", "rounds"),
            *("job", "created_at"),
        ]

    def get_job(self, campaign: Campaign) -> dict[str, Any] | None:
        jobs = Job.objects.filter(
            patient_id=campaign.patient_id, kind=ROUND.name, arguments__campaign_id=campaign.pk
        )
        return dict(job) if (job := jobs.values("id", "state", "progress").first()) else None


class CampaignViewSet(PatientRows[Campaign]):
    """Labeling campaigns. A patient's first active detector starts one."""

    queryset = Campaign.objects.prefetch_related("rounds")
    serializer_class = CampaignSerializer


class WindowSerializer(serializers.ModelSerializer[Window]):
    """The model's own guess is left out, so that it cannot sway the expert."""

    campaign = serializers.IntegerField(source="round.campaign_id")
    round = serializers.IntegerField(source="round.number")

    class Meta:
        model = Window
        fields = ["id", "campaign", "round", "recording", "onset_s", "offset_s", "answer"]


class WindowFilter(ByRecording):
    campaign = Id(source="round__campaign", required=False)
    round = Id(source="round__number", required=False)
    answer = serializers.ChoiceField(
        Answer.choices, required=False, allow_blank=True, help_text="Empty lists the queue."
    )


class LabelSerializer(serializers.ModelSerializer[Label]):
    answer = serializers.ChoiceField(
        Answer.choices, allow_blank=True, help_text="Empty takes the last answer back."
    )

    class Meta:
        model = Label
        fields = ["id", "window", "author", "answer", "annotation", "created_at"]
        read_only_fields = ["window", "author", "annotation"]


class WindowViewSet(PatientRows[Window]):
    """The windows that experts are asked about, the least certain of each round first."""

    queryset = Window.objects.select_related("round")
    serializer_class = WindowSerializer
    permission_classes = [IsExpert]
    patient_path = "recording__patient"
    filters = WindowFilter

    @extend_schema(request=LabelSerializer, responses={201: LabelSerializer})
    @action(["post"], detail=True)
    def labels(self, request: Request, pk: str) -> Response:
        """Answer. The last answer of a batch starts the next round."""
        window = self.get_object()
        label = give_label(window, signed_in(request), **validated(LabelSerializer, request.data))
        return Response(LabelSerializer(label).data, status=status.HTTP_201_CREATED)
