"""Every page, and the REST API."""

from django.urls import include, path

from labeling import views as labeling
from seizureweb.accounts import urls as accounts
from seizureweb.audit import urls as audit
from seizureweb.jobs import views as jobs
from seizureweb.live import views as live
from seizureweb.modeling.views import evaluation as results
from seizureweb.modeling.views import training as modeling
from seizureweb.recordings import views as recordings
from seizureweb.review.views import alarms as review
from seizureweb.review.views import patients
from seizureweb.upkeep import urls as upkeep
from seizureweb.upkeep.health import healthz
from seizureweb.ward import urls as ward

handler400 = "seizureweb.web.error_pages.bad_request"
handler500 = "seizureweb.web.error_pages.server_error"

urlpatterns = [
    path("healthz", healthz),
    path("api/v1/", include("seizureweb.api_urls")),
    *accounts.pages,
    path("jobs/", jobs.job_list, name="jobs"),
    path("jobs/<int:job_id>/retry/", jobs.retry, name="retry-job"),
    path("jobs/<int:job_id>/cancel/", jobs.cancel, name="cancel-job"),
    path("patients/", patients.patient_list, name="patients"),
    path("patients/new/", recordings.edit_patient, name="new-patient"),
    path("patients/<int:patient_id>/", patients.patient_page, name="patient"),
    path("patients/<int:patient_id>/report/", patients.patient_report, name="patient-report"),
    path("patients/<int:patient_id>/edit/", recordings.edit_patient, name="edit-patient"),
    path("patients/<int:patient_id>/jobs/", patients.patient_jobs, name="patient-jobs"),
    path("patients/<int:patient_id>/upload/", recordings.new_upload, name="new-upload"),
    path("patients/<int:patient_id>/train/", modeling.train, name="train"),
    path("uploads/<int:upload_id>/", recordings.upload_page, name="upload"),
    path("uploads/<int:upload_id>/answer/", recordings.answer_upload, name="answer-upload"),
    path("uploads/<int:upload_id>/confirm/", recordings.confirm_upload, name="confirm-upload"),
    path("uploads/<int:upload_id>/discard/", recordings.discard_upload, name="discard-upload"),
    path("recordings/<int:recording_id>/", recordings.recording_page, name="recording"),
    path(
        "recordings/<int:recording_id>/details/",
        recordings.recording_details,
        name="recording-details",
    ),
    path(
        "recordings/<int:recording_id>/correct/",
        recordings.correct_recording,
        name="correct-recording",
    ),
    path(
        "recordings/<int:recording_id>/remove/",
        recordings.remove_recording,
        name="remove-recording",
    ),
    path("patients/<int:patient_id>/compare/", results.comparison_page, name="comparison"),
    path("results/", results.all_patients, name="results"),
    path("evaluations/<int:evaluation_id>/", results.evaluation_page, name="evaluation"),
    path("studies/<int:study_id>/", results.study_page, name="study"),
    path("models/<int:model_id>/", modeling.model_page, name="model"),
    path("models/<int:model_id>/operating-point/", modeling.move_point, name="move-point"),
    path("models/<int:model_id>/evaluate/", modeling.evaluate, name="evaluate-model"),
    path("models/<int:model_id>/study/", modeling.run_study, name="run-study"),
    path("models/<int:model_id>/activate/", modeling.activate, name="activate-model"),
    path("recordings/<int:recording_id>/preview/<int:start_s>.svg", review.preview, name="preview"),
    path("alarms/", review.worklist, name="worklist"),
    path("alarms/<int:alarm_id>/", review.alarm_page, name="alarm"),
    path("alarms/<int:alarm_id>/next/", review.next_alarm, name="next-alarm"),
    path("labeling/", labeling.queue, name="queue"),
    path("labeling/<int:campaign_id>/", labeling.campaign_page, name="campaign"),
    path("labeling/<int:campaign_id>/label/", labeling.label_page, name="label"),
    path("labeling/<int:campaign_id>/adjudicate/", labeling.adjudication, name="adjudicate"),
    path("labeling/<int:campaign_id>/change/", labeling.change_campaign, name="change-campaign"),
    path("patients/<int:patient_id>/campaign/", labeling.new_campaign, name="new-campaign"),
    path("devices/", live.device_list, name="devices"),
    path("devices/<int:device_id>/revoke/", live.revoke, name="revoke-device"),
    *ward.pages,
    *audit.pages,
    *upkeep.pages,
]
