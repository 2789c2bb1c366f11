from django.apps import AppConfig


class LabelingConfig(AppConfig):
    name = "labeling"

    def ready(self) -> None:
        from labeling import campaigns, first_seizure
        from seizureweb.modeling.events import MODEL_ACTIVATED
        from seizureweb.recordings.events import (
            ANNOTATIONS_CHANGED,
            RECORDING_CORRECTED,
            RECORDINGS_READY,
        )

        MODEL_ACTIVATED.subscribe(campaigns.on_activation)
        RECORDINGS_READY.subscribe(campaigns.on_new_recordings)
        RECORDING_CORRECTED.subscribe(campaigns.on_correction)
        ANNOTATIONS_CHANGED.subscribe(first_seizure.on_annotations)
