from django.urls import path
from rest_framework.routers import SimpleRouter

from seizureweb.recordings import cohort_views, views
from seizureweb.recordings.api import annotations as annotations_api
from seizureweb.recordings.api import clinical_events as events_api
from seizureweb.recordings.api import cohort_uploads as cohort_uploads_api
from seizureweb.recordings.api import cohorts as cohorts_api
from seizureweb.recordings.api import recordings as recordings_api
from seizureweb.recordings.api import seizures as seizures_api
from seizureweb.recordings.api import stay as stay_api
from seizureweb.recordings.api import uploads as uploads_api
from seizureweb.recordings.cohort_import import views as import_views
from seizureweb.recordings.details import views as details_views
from seizureweb.recordings.importing import views as upload_views

_COHORT_UPLOAD = "cohort-uploads/<int:cohort_upload_id>/"

pages = [
    path("patients/new/", views.edit_patient, name="new-patient"),
    path("patients/<int:patient_id>/edit/", views.edit_patient, name="edit-patient"),
    path("patients/<int:patient_id>/upload/", upload_views.new_upload, name="new-upload"),
    path("patients/<int:patient_id>/eeg/", views.open_eeg, name="patient-eeg"),
    path("cohorts/", cohort_views.cohort_list, name="cohorts"),
    path("cohorts/new/", cohort_views.edit_cohort, name="new-cohort"),
    path("cohorts/<int:cohort_id>/", cohort_views.cohort_page, name="cohort"),
    path("cohorts/<int:cohort_id>/edit/", cohort_views.edit_cohort, name="edit-cohort"),
    path("cohorts/<int:cohort_id>/remove/", cohort_views.remove_cohort, name="remove-cohort"),
    path(
        "patients/<int:patient_id>/cohorts/<int:cohort_id>/leave/",
        cohort_views.leave_cohort,
        name="leave-cohort",
    ),
    path("cohort-uploads/new/", import_views.new_upload, name="new-cohort-upload"),
    path(_COHORT_UPLOAD, import_views.upload_page, name="cohort-upload"),
    path(f"{_COHORT_UPLOAD}answer/", import_views.answer_upload, name="answer-cohort-upload"),
    path(f"{_COHORT_UPLOAD}confirm/", import_views.confirm_upload, name="confirm-cohort-upload"),
    path(f"{_COHORT_UPLOAD}discard/", import_views.discard_upload, name="discard-cohort-upload"),
    path("uploads/<int:upload_id>/", upload_views.upload_page, name="upload"),
    path("uploads/<int:upload_id>/answer/", upload_views.answer_upload, name="answer-upload"),
    path("uploads/<int:upload_id>/confirm/", upload_views.confirm_upload, name="confirm-upload"),
    path("uploads/<int:upload_id>/discard/", upload_views.discard_upload, name="discard-upload"),
    path("uploads/<int:upload_id>/remove/", upload_views.remove_upload, name="remove-upload"),
    path("recordings/<int:recording_id>/", views.recording_page, name="recording"),
    path(
        "recordings/<int:recording_id>/details/",
        details_views.recording_details,
        name="recording-details",
    ),
    path(
        "recordings/<int:recording_id>/correct/",
        details_views.correct_recording,
        name="correct-recording",
    ),
    path(
        "recordings/<int:recording_id>/remove/",
        details_views.remove_recording,
        name="remove-recording",
    ),
]

_router = SimpleRouter()
_router.register("patients", recordings_api.PatientViewSet)
_router.register("cohorts", cohorts_api.CohortViewSet)
_router.register("cohort-uploads", cohort_uploads_api.CohortUploadViewSet)
_router.register("uploads", uploads_api.UploadViewSet)
_router.register("recordings", recordings_api.RecordingViewSet)
_router.register("annotations", annotations_api.AnnotationViewSet)
_router.register("seizures", seizures_api.SeizureViewSet)
_router.register("clinical-events", events_api.ClinicalEventViewSet)

api = [
    path("recordings/<int:recording_id>/trends/", annotations_api.trends, name="trends"),
    path("recordings/<int:recording_id>/stay/", stay_api.stay, name="stay"),
    path("recordings/<int:recording_id>/stay/signal/", stay_api.signal, name="stay-signal"),
    path(
        "recordings/<int:recording_id>/stay/measurement/", stay_api.measurement, name="measurement"
    ),
    path("recordings/<int:recording_id>/stay/trends/", stay_api.trends, name="stay-trends"),
    path("recordings/<int:recording_id>/stay/unread/", stay_api.unread, name="unread"),
    path(
        "recordings/<int:recording_id>/stay/annotations/",
        stay_api.annotations,
        name="stay-annotations",
    ),
    *_router.urls,
]
