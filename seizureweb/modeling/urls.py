from django.urls import path
from rest_framework.routers import SimpleRouter

from seizureweb.modeling.api import evaluation as evaluation_api
from seizureweb.modeling.api import exports, external, methods, scoring, studies
from seizureweb.modeling.api import training as training_api
from seizureweb.modeling.views import evaluation as evaluation_views
from seizureweb.modeling.views import exports as export_views
from seizureweb.modeling.views import external as external_views
from seizureweb.modeling.views import training as training_views

pages = [
    path("patients/<int:patient_id>/train/", training_views.train, name="train"),
    path("patients/<int:patient_id>/compare/", evaluation_views.comparison_page, name="comparison"),
    path("recordings/<int:recording_id>/export/", export_views.export_span, name="export-span"),
    path("results/", evaluation_views.all_patients, name="results"),
    path("evaluations/<int:evaluation_id>/", evaluation_views.evaluation_page, name="evaluation"),
    path("studies/<int:study_id>/", evaluation_views.study_page, name="study"),
    path("models/<int:model_id>/", training_views.model_page, name="model"),
    path("models/<int:model_id>/operating-point/", training_views.move_point, name="move-point"),
    path("models/<int:model_id>/evaluate/", training_views.evaluate, name="evaluate-model"),
    path("models/<int:model_id>/study/", training_views.run_study, name="run-study"),
    path("models/<int:model_id>/activate/", training_views.activate, name="activate-model"),
    path(
        "patients/<int:patient_id>/external-model/", external_views.add, name="add-external-model"
    ),
    path("external-models/<int:external_id>/", external_views.model_page, name="external-model"),
    path(
        "external-models/<int:external_id>/correct/",
        external_views.correct,
        name="correct-external-model",
    ),
    path(
        "external-models/<int:external_id>/scores/",
        external_views.add_scores,
        name="add-external-scores",
    ),
    path(
        "external-models/<int:external_id>/remove/",
        external_views.remove,
        name="remove-external-model",
    ),
]

_router = SimpleRouter()
_router.register("methods", methods.MethodViewSet, basename="method")
_router.register("models", training_api.ModelViewSet)
_router.register("external-models", external.ExternalModelViewSet)
_router.register("evaluations", evaluation_api.EvaluationViewSet)
_router.register("comparisons", studies.ComparisonViewSet)
_router.register("studies", studies.StudyViewSet)

api = [
    path("patients/<int:patient_id>/overview/", scoring.patient_overview, name="overview"),
    path("patients/<int:patient_id>/events/", exports.patient_events, name="patient-events"),
    path("patients/<int:patient_id>/bids/", exports.patient_bids, name="patient-bids"),
    path("recordings/<int:recording_id>/events/", exports.recording_events, name="events"),
    path("recordings/<int:recording_id>/span/", exports.span, name="span"),
    path("results/", studies.results, name="results"),
    path("recordings/<int:recording_id>/scores/", scoring.recording_scores, name="scores"),
    path("recordings/<int:recording_id>/stay/scores/", scoring.stay_scores, name="stay-scores"),
    *_router.urls,
]
