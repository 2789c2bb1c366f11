"""Webhooks and deliveries in the REST API, for admins alone."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import mixins, serializers, status, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from seizureweb.ward import deliveries
from seizureweb.ward.models import Delivery, DeliveryState, Webhook
from seizureweb.web.api import EditableViewSet, Id, filtered
from seizureweb.web.roles import IsAdmin


class WebhookSerializer(serializers.ModelSerializer[Webhook]):
    class Meta:
        model = Webhook
        fields = ["id", "name", "url", "team", "enabled", "faults", "created_at"]


class NewWebhookSerializer(WebhookSerializer):
    class Meta(WebhookSerializer.Meta):
        fields = [*WebhookSerializer.Meta.fields, "secret"]


class DeliverySerializer(serializers.ModelSerializer[Delivery]):
    class Meta:
        model = Delivery
        fields = [
            *("id", "key", "notice", "recipient", "webhook", "state", "attempts", "due_at"),
            *("error", "created_at", "sent_at", "fault_notice", "closing"),
        ]


class WebhookViewSet(mixins.DestroyModelMixin, EditableViewSet[Webhook]):
    """Where notices are posted. Only the reply that creates one holds its secret."""

    queryset = Webhook.objects.all()
    permission_classes = [IsAdmin]
    lookup_value_regex = r"\d{1,18}"

    def get_serializer_class(self) -> type[WebhookSerializer]:
        return NewWebhookSerializer if self.action == "create" else WebhookSerializer

    @extend_schema(request=None, responses={202: DeliverySerializer})
    @action(["post"], detail=True)
    def test(self, request: Request, pk: str) -> Response:
        """Queue a test message."""
        delivery = deliveries.queue_webhook_test(self.get_object())
        return Response(DeliverySerializer(delivery).data, status=status.HTTP_202_ACCEPTED)


class DeliveryFilter(serializers.Serializer[Any]):
    notice = Id(required=False)
    state = serializers.ChoiceField(DeliveryState.choices, required=False)


@extend_schema_view(list=extend_schema(parameters=[DeliveryFilter]))
class DeliveryViewSet(viewsets.ReadOnlyModelViewSet[Delivery]):
    """Emails and webhook messages, newest first."""

    queryset = Delivery.objects.all()
    serializer_class = DeliverySerializer
    permission_classes = [IsAdmin]
    lookup_value_regex = r"\d{1,18}"

    def filter_queryset(self, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return filtered(queryset, DeliveryFilter, self.request)

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def retry(self, request: Request, pk: str) -> Response:
        """Queue a failed message again."""
        deliveries.retry(self.get_object())
        return Response(DeliverySerializer(self.get_object()).data)
