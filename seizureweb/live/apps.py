from importlib import import_module

from django.apps import AppConfig


class LiveConfig(AppConfig):
    name = "seizureweb.live"

    def ready(self) -> None:
        import_module("seizureweb.live.job_kinds")
