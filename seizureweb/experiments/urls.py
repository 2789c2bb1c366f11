from django.urls import path
from rest_framework.routers import SimpleRouter

from seizureweb.experiments import views
from seizureweb.experiments.api import ExperimentViewSet

pages = [
    path("experiments/", views.experiment_list, name="experiments"),
    path("experiments/new/", views.new_experiment, name="new-experiment"),
    path("experiments/<int:experiment_id>/", views.experiment_page, name="experiment"),
    path("experiments/<int:experiment_id>/again/", views.run_again, name="repeat-experiment"),
    path("experiments/<int:experiment_id>/resume/", views.resume, name="resume-experiment"),
    path("experiments/<int:experiment_id>/cancel/", views.cancel, name="cancel-experiment"),
    path("experiments/<int:experiment_id>/remove/", views.remove, name="remove-experiment"),
]

_router = SimpleRouter()
_router.register("experiments", ExperimentViewSet)

api = _router.urls
