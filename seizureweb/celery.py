"""The Celery application."""

from celery import Celery

app = Celery("seizureweb", include=["seizureweb.jobs.tasks"])
app.config_from_object("django.conf:settings", namespace="CELERY")
