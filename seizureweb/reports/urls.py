from django.urls import path
from rest_framework.routers import SimpleRouter

from seizureweb.reports import views
from seizureweb.reports.api import SignedReportViewSet

pages = [
    path("patients/<int:patient_id>/reports/", views.reports_tab, name="patient-reports"),
    path("patients/<int:patient_id>/report/", views.draft_page, name="patient-report"),
    path("patients/<int:patient_id>/report/save/", views.save_draft, name="save-draft"),
    path(
        "patients/<int:patient_id>/report/sign/",
        views.save_draft,
        {"signs": True},
        name="sign-report",
    ),
    path("patients/<int:patient_id>/report/discard/", views.discard_draft, name="discard-draft"),
    path(
        "patients/<int:patient_id>/pictures/<slug:folder>/<int:number>.svg",
        views.picture,
        name="report-picture",
    ),
    path("reports/<int:report_id>/", views.signed_page, name="signed-report"),
    path("reports/<int:report_id>/addendum/", views.sign_addendum, name="sign-addendum"),
]

_router = SimpleRouter()
_router.register("reports", SignedReportViewSet)

api = _router.urls
