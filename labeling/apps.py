from django.apps import AppConfig


class LabelingConfig(AppConfig):
    name = "labeling"

    def ready(self) -> None:
        from labeling import activating, campaigns, first_seizure, withdrawing
        from seizureweb.jobs.cancelling import JOB_CANCELLED
        from seizureweb.modeling.events import MODEL_ACTIVATED, MODEL_VALIDATED
        from seizureweb.recordings.events import (
            ANNOTATIONS_CHANGED,
            RECORD_CHANGED,
            RECORD_REBUILT,
            RECORDINGS_READY,
            STAY_CHANGED,
        )

        JOB_CANCELLED.subscribe(campaigns.on_cancellation)
        MODEL_ACTIVATED.subscribe(campaigns.on_activation)
        MODEL_VALIDATED.subscribe(activating.on_validation)
        RECORD_CHANGED.subscribe(withdrawing.on_change)
        RECORD_REBUILT.subscribe(withdrawing.on_rebuild)
        RECORDINGS_READY.subscribe(campaigns.on_new_recordings)
        STAY_CHANGED.subscribe(campaigns.on_changed_stay)
        ANNOTATIONS_CHANGED.subscribe(first_seizure.on_annotations)
