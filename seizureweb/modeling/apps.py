from django.apps import AppConfig


class ModelingConfig(AppConfig):
    name = "seizureweb.modeling"

    def ready(self) -> None:
        from seizureweb.jobs.cancelling import JOB_CANCELLED
        from seizureweb.modeling import requests, urgency
        from seizureweb.recordings import events

        JOB_CANCELLED.subscribe(requests.on_cancellation)
        events.RECORDINGS_READY.subscribe(requests.queue_scoring)
        events.DETECTOR_REQUESTED.subscribe(requests.queue_detector)
        events.RECORDING_CORRECTED.subscribe(requests.recompute)
        events.ANNOTATIONS_CHANGED.subscribe(urgency.rank_alarms)
