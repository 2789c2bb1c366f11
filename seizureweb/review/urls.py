from django.urls import path
from rest_framework.routers import SimpleRouter

from seizureweb.review.api import alarms as alarms_api
from seizureweb.review.api import patients as patients_api
from seizureweb.review.api import stay as stay_api
from seizureweb.review.views import alarms as alarms_views
from seizureweb.review.views import clinical_events, patient_frame, patient_list, patient_tabs
from seizureweb.review.views import patients as patients_views

pages = [
    path("patients/", patient_list.patient_list, name="patients"),
    path("patients/<int:patient_id>/", patients_views.patient_page, name="patient"),
    path("patients/<int:patient_id>/drift/", patients_views.drift_warnings, name="patient-drift"),
    path("patients/<int:patient_id>/handover/", patients_views.hand_over, name="hand-over"),
    path("patients/<int:patient_id>/course/", patient_tabs.course_tab, name="patient-course"),
    path(
        "patients/<int:patient_id>/recordings/",
        patient_tabs.recordings_tab,
        name="patient-recordings",
    ),
    path("patients/<int:patient_id>/models/", patient_tabs.models_tab, name="patient-models"),
    path("patients/<int:patient_id>/jobs/", patient_frame.patient_jobs, name="patient-jobs"),
    path("patients/<int:patient_id>/events/", clinical_events.events_tab, name="patient-events"),
    path("patients/<int:patient_id>/events/new/", clinical_events.add_event, name="add-event"),
    path("clinical-events/<int:event_id>/", clinical_events.correct_event, name="correct-event"),
    path(
        "clinical-events/<int:event_id>/withdraw/",
        clinical_events.withdraw_event,
        name="withdraw-event",
    ),
    path(
        "clinical-events/<int:event_id>/restore/",
        clinical_events.restore_event,
        name="restore-event",
    ),
    path(
        "recordings/<int:recording_id>/preview/<int:start_s>.svg",
        alarms_views.preview,
        name="preview",
    ),
    path("alarms/", alarms_views.worklist, name="worklist"),
    path("alarms/<int:alarm_id>/", alarms_views.alarm_page, name="alarm"),
    path("alarms/<int:alarm_id>/next/", alarms_views.next_alarm, name="next-alarm"),
]

_router = SimpleRouter()
_router.register("alarms", alarms_api.AlarmViewSet)

api = [
    path("patients/<int:patient_id>/course/", patients_api.course, name="course"),
    path("patients/<int:patient_id>/report/", patients_api.report, name="report"),
    path("models/<int:model_id>/preview/", patients_api.threshold_preview, name="threshold"),
    path("recordings/<int:recording_id>/picture/", patients_api.picture, name="picture"),
    path("patients/<int:patient_id>/timeline/", stay_api.timeline, name="timeline"),
    path("recordings/<int:recording_id>/stay/marks/", stay_api.marks, name="stay-marks"),
    *_router.urls,
]
