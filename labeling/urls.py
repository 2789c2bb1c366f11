from django.urls import path
from rest_framework.routers import SimpleRouter

from labeling import api as labeling_api
from labeling.views import answers, campaigns

pages = [
    path("labeling/", campaigns.queue, name="queue"),
    path("labeling/<int:campaign_id>/", campaigns.campaign_page, name="campaign"),
    path("labeling/<int:campaign_id>/label/", answers.label_page, name="label"),
    path("labeling/<int:campaign_id>/adjudicate/", answers.adjudication, name="adjudicate"),
    path("labeling/<int:campaign_id>/answers/", answers.answers, name="answers"),
    path("labeling/<int:campaign_id>/change/", campaigns.change_campaign, name="change-campaign"),
    path(
        "labeling/<int:campaign_id>/undo-activation/",
        campaigns.undo_activation,
        name="undo-activation",
    ),
    path(
        "windows/<int:window_id>/answer/", answers.correction, {"adjudicates": False}, "own-answer"
    ),
    path("windows/<int:window_id>/ruling/", answers.correction, {"adjudicates": True}, "ruling"),
    path("patients/<int:patient_id>/campaign/", campaigns.new_campaign, name="new-campaign"),
]

_router = SimpleRouter()
_router.register("campaigns", labeling_api.CampaignViewSet)
_router.register("windows", labeling_api.WindowViewSet)

api = [*_router.urls]
