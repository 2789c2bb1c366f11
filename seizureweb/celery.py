"""The Celery application."""

import sys

from celery import Celery

_import_path = list(sys.path)
app = Celery("seizureweb", include=["seizureweb.jobs.tasks"])
sys.path[:] = _import_path  # its support for Django has put the current folder first
app.config_from_object("django.conf:settings", namespace="CELERY")
