from django.urls import path
from rest_framework.routers import SimpleRouter

from seizureweb.live import api as live_api
from seizureweb.live import views

pages = [
    path("devices/", views.device_list, name="devices"),
    path("devices/<int:device_id>/revoke/", views.revoke, name="revoke-device"),
]

_router = SimpleRouter()
_router.register("devices", live_api.DeviceViewSet)

api = [path("chunks/", live_api.Chunks.as_view(), name="chunks"), *_router.urls]
