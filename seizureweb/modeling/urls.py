from django.urls import path
from rest_framework.routers import SimpleRouter

from seizureweb.modeling.api import evaluation as evaluation_api
from seizureweb.modeling.api import exports as exports_api
from seizureweb.modeling.api import training as training_api
from seizureweb.modeling.views import evaluation as evaluation_views
from seizureweb.modeling.views import training as training_views

pages = [
    path("patients/<int:patient_id>/train/", training_views.train, name="train"),
    path("patients/<int:patient_id>/compare/", evaluation_views.comparison_page, name="comparison"),
    path("results/", evaluation_views.all_patients, name="results"),
    path("evaluations/<int:evaluation_id>/", evaluation_views.evaluation_page, name="evaluation"),
    path("studies/<int:study_id>/", evaluation_views.study_page, name="study"),
    path("models/<int:model_id>/", training_views.model_page, name="model"),
    path("models/<int:model_id>/operating-point/", training_views.move_point, name="move-point"),
    path("models/<int:model_id>/evaluate/", training_views.evaluate, name="evaluate-model"),
    path("models/<int:model_id>/study/", training_views.run_study, name="run-study"),
    path("models/<int:model_id>/activate/", training_views.activate, name="activate-model"),
]

_router = SimpleRouter()
_router.register("methods", training_api.MethodViewSet, basename="method")
_router.register("models", training_api.ModelViewSet)
_router.register("evaluations", training_api.EvaluationViewSet)
_router.register("comparisons", evaluation_api.ComparisonViewSet)
_router.register("studies", evaluation_api.StudyViewSet)

api = [
    path("patients/<int:patient_id>/overview/", training_api.patient_overview, name="overview"),
    path("patients/<int:patient_id>/events/", exports_api.patient_events, name="patient-events"),
    path("recordings/<int:recording_id>/events/", exports_api.recording_events, name="events"),
    path("recordings/<int:recording_id>/span/", exports_api.span, name="span"),
    path("results/", evaluation_api.results, name="results"),
    path("recordings/<int:recording_id>/scores/", training_api.recording_scores, name="scores"),
    *_router.urls,
]
