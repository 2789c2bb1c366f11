from django.urls import path
from rest_framework.routers import SimpleRouter

from labeling import api as labeling_api
from labeling import views

pages = [
    path("labeling/", views.queue, name="queue"),
    path("labeling/<int:campaign_id>/", views.campaign_page, name="campaign"),
    path("labeling/<int:campaign_id>/label/", views.label_page, name="label"),
    path("labeling/<int:campaign_id>/adjudicate/", views.adjudication, name="adjudicate"),
    path("labeling/<int:campaign_id>/change/", views.change_campaign, name="change-campaign"),
    path("patients/<int:patient_id>/campaign/", views.new_campaign, name="new-campaign"),
]

_router = SimpleRouter()
_router.register("campaigns", labeling_api.CampaignViewSet)
_router.register("windows", labeling_api.WindowViewSet)

api = [*_router.urls]
