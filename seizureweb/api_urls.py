"""The routes under /api/v1/."""

from django.urls import path
from drf_spectacular.views import SpectacularAPIView
from rest_framework.routers import SimpleRouter

from labeling import api as labeling
from seizureweb.accounts import api as accounts
from seizureweb.audit import urls as audit
from seizureweb.jobs import api as jobs
from seizureweb.live import api as live
from seizureweb.modeling.api import evaluation, exports
from seizureweb.modeling.api import training as modeling
from seizureweb.recordings.api import annotations, recordings
from seizureweb.recordings.api.uploads import UploadViewSet
from seizureweb.review.api import alarms as review
from seizureweb.review.api import patients
from seizureweb.upkeep import urls as upkeep
from seizureweb.ward import urls as ward
from seizureweb.web.schema import KeptSchema

app_name = "api"

router = SimpleRouter()
router.register("tokens", accounts.TokenViewSet)
router.register("users", accounts.UserViewSet)
router.register("teams", accounts.TeamViewSet)
router.register("jobs", jobs.JobViewSet)
router.register("patients", recordings.PatientViewSet)
router.register("uploads", UploadViewSet)
router.register("recordings", recordings.RecordingViewSet)
router.register("annotations", annotations.AnnotationViewSet)
router.register("methods", modeling.MethodViewSet, basename="method")
router.register("models", modeling.ModelViewSet)
router.register("evaluations", modeling.EvaluationViewSet)
router.register("comparisons", evaluation.ComparisonViewSet)
router.register("studies", evaluation.StudyViewSet)
router.register("alarms", review.AlarmViewSet)
router.register("campaigns", labeling.CampaignViewSet)
router.register("windows", labeling.WindowViewSet)
router.register("devices", live.DeviceViewSet)

urlpatterns = [
    path("schema/", SpectacularAPIView.as_view(generator_class=KeptSchema), name="schema"),
    path("session/", accounts.session, name="session"),
    path("patients/<int:patient_id>/overview/", modeling.patient_overview, name="overview"),
    path("patients/<int:patient_id>/events/", exports.patient_events, name="patient-events"),
    path("recordings/<int:recording_id>/events/", exports.recording_events, name="events"),
    path("recordings/<int:recording_id>/span/", exports.span, name="span"),
    path("results/", evaluation.results, name="results"),
    path("recordings/<int:recording_id>/trends/", annotations.trends, name="trends"),
    path("recordings/<int:recording_id>/scores/", modeling.recording_scores, name="scores"),
    path("patients/<int:patient_id>/course/", patients.course, name="course"),
    path("patients/<int:patient_id>/report/", patients.report, name="report"),
    path("models/<int:model_id>/preview/", patients.threshold_preview, name="threshold"),
    path("recordings/<int:recording_id>/picture/", patients.picture, name="picture"),
    path("chunks/", live.Chunks.as_view(), name="chunks"),
    *ward.api,
    *audit.api,
    *upkeep.api,
    *router.urls,
]
