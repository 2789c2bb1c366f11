"""Gathers each app's `pages`, and its `api` under /api/v1/."""

from django.urls import include, path
from drf_spectacular.views import SpectacularAPIView

from labeling import urls as labeling
from seizureweb.accounts import urls as accounts
from seizureweb.audit import urls as audit
from seizureweb.experiments import urls as experiments
from seizureweb.jobs import urls as jobs
from seizureweb.live import urls as live
from seizureweb.modeling import urls as modeling
from seizureweb.recordings import urls as recordings
from seizureweb.reports import urls as reports
from seizureweb.review import urls as review
from seizureweb.upkeep import urls as upkeep
from seizureweb.ward import urls as ward
from seizureweb.watching import urls as watching
from seizureweb.web.schema import KeptSchema

handler400 = "seizureweb.web.error_pages.bad_request"
handler500 = "seizureweb.web.error_pages.server_error"

_APPS = (
    *(accounts, jobs, recordings, modeling, experiments, review, reports, labeling),
    *(live, ward, watching, audit, upkeep),
)

_api = [
    path("schema/", SpectacularAPIView.as_view(generator_class=KeptSchema), name="schema"),
    *(route for app in _APPS for route in app.api),
]
urlpatterns = [
    path("api/v1/", include((_api, "api"))),
    *(route for app in _APPS for route in app.pages),
]
