"""Campaigns, the queue and labels in the REST API."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analysis.methods import get_method
from labeling import activating, campaigns, leases, progress
from labeling.agreement import agreement
from labeling.following import following_hours
from labeling.labels import AlreadyRuledError, give_label
from labeling.models import Answer, Campaign, Label, Window, WindowState
from labeling.settling import window_in_full
from seizureweb.accounts.users import signed_in
from seizureweb.modeling.api.methods import MethodChoice
from seizureweb.recordings.access import patient_or_404
from seizureweb.recordings.api.recordings import ByRecording, PatientRows
from seizureweb.web.api import Finite, Id, validated
from seizureweb.web.roles import AdminsWrite, IsExpert


class LabelSerializer(serializers.ModelSerializer[Label]):
    answer = serializers.ChoiceField(
        Answer.choices, allow_blank=True, help_text="Empty takes your last answer back."
    )
    onset_s = Finite(required=False, help_text="With `offset_s`, the edges of a seizure.")
    offset_s = Finite(required=False)
    seizure_s = Finite(
        required=False,
        allow_null=True,
        help_text="With `preictal`, when the seizure began, from the first sample of the window's "
        "recording. All of its preictal time is then labeled.",
    )
    whole_hour = serializers.BooleanField(
        required=False,
        help_text="You searched all that `following` shows, or up to `seizure_s`. The window's "
        "hour is then labeled interictal, as far as that shows it to be.",
    )
    overrules = Id(
        required=False,
        allow_null=True,
        write_only=True,
        help_text="The id of someone else's ruling, which yours replaces.",
    )
    seconds = Finite(required=False, min_value=0, help_text="How long you looked.")
    author: Any = serializers.StringRelatedField()

    class Meta:
        model = Label
        fields = [
            "id",
            "author",
            "answer",
            "onset_s",
            "offset_s",
            "seizure_s",
            "whole_hour",
            "note",
            "seconds",
            "adjudicates",
            "overrules",
            "created_at",
        ]


class WindowSerializer(serializers.ModelSerializer[Window]):
    """`score` and `labels` are null until you have answered, or no more raters are wanted."""

    campaign = serializers.IntegerField(source="round.campaign_id")
    round = serializers.IntegerField(source="round.number")
    score = serializers.FloatField(allow_null=True)
    labels = LabelSerializer(many=True, allow_null=True)

    class Meta:
        model = Window
        fields = [
            "id",
            "campaign",
            "round",
            "recording",
            "onset_s",
            "offset_s",
            "state",
            "answer",
            "score",
            "labels",
        ]

    def to_representation(self, window: Window) -> dict[str, Any]:
        current, reader = window.current_labels, signed_in(self.context["request"])
        shown = super().to_representation(window)
        # A withdrawn window can return to the queue.
        waits = window.state in (WindowState.OPEN, WindowState.WITHDRAWN)
        if waits and reader.pk not in {label.author_id for label in current}:
            return shown | {"score": None, "labels": None}
        return shown | {"labels": LabelSerializer(current, many=True).data}


class CampaignSerializer(serializers.ModelSerializer[Campaign]):
    stopped_because = serializers.CharField()
    open_windows = serializers.SerializerMethodField()
    job = serializers.SerializerMethodField(help_text="State and progress of its latest round.")

    class Meta:
        model = Campaign
        fields = [
            *("id", "patient", "method", "settings", "purpose", "strategy", "batch_size", "budget"),
            *("raters", "stop", "stopped_because", "open_windows", "job", "created_at"),
            *("from_others", "auto_activate"),
        ]

    def get_open_windows(self, campaign: Campaign) -> int:
        return campaign.windows.filter(state=WindowState.OPEN).count()

    def get_job(self, campaign: Campaign) -> dict[str, Any] | None:
        job = campaigns.latest_job(campaign)
        return {"id": job.pk, "state": job.state, "progress": job.progress} if job else None


class NewCampaign(MethodChoice, serializers.ModelSerializer[Campaign]):
    class Meta:
        model = Campaign
        fields = [
            *("patient", "method", "settings", "strategy", "batch_size", "budget", "raters"),
            *("from_others", "auto_activate"),
        ]


class CampaignChange(serializers.ModelSerializer[Campaign]):
    running = serializers.BooleanField(required=False, allow_null=True)

    class Meta:
        model = Campaign
        fields = ["strategy", "batch_size", "budget", "raters", "auto_activate", "running"]


class LeaseSerializer(serializers.Serializer[Any]):
    campaign = CampaignSerializer()
    windows = WindowSerializer(many=True)


class CampaignViewSet(PatientRows[Campaign]):
    """Labeling campaigns. A patient's first active model of each purpose starts one."""

    queryset = Campaign.objects.all()
    serializer_class = CampaignSerializer
    permission_classes = [AdminsWrite]

    @extend_schema(request=NewCampaign)
    def create(self, request: Request) -> Response:
        given = validated(NewCampaign, request.data)
        patient = patient_or_404(request, given.pop("patient"))
        method = get_method(given.pop("method"), given.pop("settings"))
        campaign = campaigns.start(patient, method, **given)
        return Response(CampaignSerializer(campaign).data, status=status.HTTP_201_CREATED)

    @extend_schema(request=CampaignChange)
    def partial_update(self, request: Request, pk: str) -> Response:
        campaigns.change(campaign := self.get_object(), **validated(CampaignChange, request.data))
        return Response(CampaignSerializer(campaign).data)

    @extend_schema(request=None, responses=LeaseSerializer)
    @action(["post"], detail=True, permission_classes=[IsExpert])
    def lease(self, request: Request, pk: str) -> Response:
        """Your next few windows, held for ten minutes. Asking again renews them."""
        campaign = self.get_object()
        leased = {"campaign": campaign, "windows": leases.lease(campaign, signed_in(request))}
        return Response(LeaseSerializer(leased, context={"request": request}).data)

    @extend_schema(request=None, responses={204: None})
    @action(["post"], detail=True, permission_classes=[IsExpert])
    def release(self, request: Request, pk: str) -> Response:
        """Give your unanswered windows back."""
        leases.release(self.get_object(), signed_in(request))
        return Response(status=status.HTTP_204_NO_CONTENT)

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def progress(self, request: Request, pk: str) -> Response:
        """Each round's held-out error against labels and minutes, and the raters' agreement."""
        campaign = self.get_object()
        rounds = [
            row | {"model": row["model"] and row["model"].pk} for row in progress.rounds(campaign)
        ]
        return Response({"rounds": rounds, "agreement": agreement(campaign)})

    @extend_schema(request=None)
    @action(["post"], detail=True, url_path="undo-activation")
    def undo_activation(self, request: Request, pk: str) -> Response:
        """Bring back the model that the campaign replaced, and turn `auto_activate` off."""
        activating.undo(campaign := self.get_object(), signed_in(request))
        return Response(CampaignSerializer(campaign).data)


class WindowFilter(ByRecording):
    campaign = Id(source="round__campaign", required=False)
    round = Id(source="round__number", required=False)
    state = serializers.ChoiceField(WindowState.choices, required=False)


class WindowViewSet(PatientRows[Window]):
    """The windows that experts are asked about, in the order of asking."""

    queryset = Window.objects.select_related("round").prefetch_related("labels__author")
    serializer_class = WindowSerializer
    permission_classes = [IsExpert]
    patient_path = "recording__patient"
    filters = WindowFilter

    def get_queryset(self) -> QuerySet[Window]:
        rows = super().get_queryset()
        if self.action in ("labels", "skip"):  # they read what else they need in their transaction
            return rows.prefetch_related(None).select_related("recording")
        return rows

    @extend_schema(request=LabelSerializer, responses={201: WindowSerializer})
    @action(["post"], detail=True)
    def labels(self, request: Request, pk: str) -> Response:
        """Answer, or adjudicate. The last answer of a batch starts the next round.

        Where someone else has ruled, a ruling gives 409 unless it names theirs in `overrules`.
        """
        window, said = self.get_object(), validated(LabelSerializer, request.data)
        try:
            give_label(window, signed_in(request), **said)
        except AlreadyRuledError as error:
            told = {"detail": str(error), "ruling": error.ruling.pk}
            return Response(told, status=status.HTTP_409_CONFLICT)
        return Response(
            self.get_serializer(window_in_full(window.pk)).data, status=status.HTTP_201_CREATED
        )

    @extend_schema(request=None, responses={204: None})
    @action(["post"], detail=True)
    def skip(self, request: Request, pk: str) -> Response:
        """Leave it to others. You get it again only when nothing else is left."""
        leases.skip(self.get_object(), signed_in(request))
        return Response(status=status.HTTP_204_NO_CONTENT)

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def following(self, request: Request, pk: str) -> Response:
        """The amplitude trend and known seizures around it, and what an answer would label."""
        return Response(following_hours(self.get_object()))
