from django.apps import AppConfig


class LabelingConfig(AppConfig):
    name = "labeling"

    def ready(self) -> None:
        from labeling import campaigns
        from seizureweb.modeling.events import MODEL_ACTIVATED
        from seizureweb.recordings.events import RECORDINGS_READY

        MODEL_ACTIVATED.subscribe(campaigns.start_for)
        RECORDINGS_READY.subscribe(campaigns.reopen)
