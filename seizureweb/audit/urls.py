from django.urls import path

from seizureweb.audit import api as audit_api
from seizureweb.audit import views

pages = [path("audit/", views.trail_page, name="audit")]
api = [path("audit/", audit_api.Trail.as_view(), name="audit")]
