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
from seizureweb.recordings import api as recordings
from seizureweb.recordings import reading_api
from seizureweb.recordings.upload_api import UploadViewSet
from seizureweb.review import api as review
from seizureweb.review import patient_api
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
router.register("annotations", reading_api.AnnotationViewSet)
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
    path("recordings/<int:recording_id>/trends/", reading_api.trends, name="trends"),
    path("recordings/<int:recording_id>/scores/", modeling.recording_scores, name="scores"),
    path("patients/<int:patient_id>/course/", patient_api.course, name="course"),
    path("patients/<int:patient_id>/report/", patient_api.report, name="report"),
    path("models/<int:model_id>/preview/", patient_api.threshold_preview, name="threshold"),
    path("recordings/<int:recording_id>/picture/", patient_api.picture, name="picture"),
    path("chunks/", live.Chunks.as_view(), name="chunks"),
    *ward.api,
    *audit.api,
    *upkeep.api,
    *router.urls,
]
