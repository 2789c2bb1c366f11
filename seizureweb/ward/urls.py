from django.urls import path
from rest_framework.routers import SimpleRouter

from seizureweb.ward import api as ward_api
from seizureweb.ward import delivery_api, views

pages = [
    path("ward/", views.ward, name="ward"),
    path("notices/<int:notice_id>/acknowledge/", views.acknowledge, name="acknowledge"),
    path("notifications/", views.notifications, name="notifications"),
    path("notifications/test-email/", views.test_email, name="test-email"),
    path("deliveries/<int:delivery_id>/retry/", views.retry, name="retry-delivery"),
    path("webhooks/new/", views.edit_webhook, name="new-webhook"),
    path("webhooks/<int:webhook_id>/", views.edit_webhook, name="edit-webhook"),
    path("webhooks/<int:webhook_id>/test/", views.test_webhook, name="test-webhook"),
    path("webhooks/<int:webhook_id>/remove/", views.remove_webhook, name="remove-webhook"),
]

_router = SimpleRouter()
_router.register("webhooks", delivery_api.WebhookViewSet)
_router.register("deliveries", delivery_api.DeliveryViewSet)

api = [
    path("ward/", ward_api.ward, name="ward"),
    path("ward/notices/", ward_api.ward_notices, name="notices"),
    path("ward/notices/<int:notice_id>/acknowledge/", ward_api.acknowledge, name="acknowledge"),
    path("ward/attention/", ward_api.attention, name="attention"),
    path(
        "ward/fault-notices/<int:fault_notice_id>/acknowledge/",
        ward_api.acknowledge_fault,
        name="acknowledge-fault",
    ),
    path("recordings/<int:recording_id>/live/", ward_api.live_edge, name="live-edge"),
    *_router.urls,
]
