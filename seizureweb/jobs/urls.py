from django.urls import path
from rest_framework.routers import SimpleRouter

from seizureweb.jobs import api as jobs_api
from seizureweb.jobs import views

pages = [
    path("jobs/", views.job_list, name="jobs"),
    path("jobs/<int:job_id>/retry/", views.retry, name="retry-job"),
    path("jobs/<int:job_id>/cancel/", views.cancel, name="cancel-job"),
]

_router = SimpleRouter()
_router.register("jobs", jobs_api.JobViewSet)

api = _router.urls
