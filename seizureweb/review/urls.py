from django.urls import path
from rest_framework.routers import SimpleRouter

from seizureweb.review.api import alarms as alarms_api
from seizureweb.review.api import patients as patients_api
from seizureweb.review.views import alarms as alarms_views
from seizureweb.review.views import patients as patients_views

pages = [
    path("patients/", patients_views.patient_list, name="patients"),
    path("patients/<int:patient_id>/", patients_views.patient_page, name="patient"),
    path("patients/<int:patient_id>/report/", patients_views.patient_report, name="patient-report"),
    path("patients/<int:patient_id>/jobs/", patients_views.patient_jobs, name="patient-jobs"),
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
    *_router.urls,
]
