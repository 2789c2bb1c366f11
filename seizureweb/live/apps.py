from importlib import import_module

from django.apps import AppConfig


class LiveConfig(AppConfig):
    name = "seizureweb.live"

    def ready(self) -> None:
        from seizureweb.live.intake import clocks
        from seizureweb.recordings.events import START_CORRECTED

        import_module("seizureweb.live.job_kinds")
        START_CORRECTED.subscribe(clocks.on_corrected_start)
