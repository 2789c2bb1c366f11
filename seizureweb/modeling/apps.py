from django.apps import AppConfig


class ModelingConfig(AppConfig):
    name = "seizureweb.modeling"

    def ready(self) -> None:
        from seizureweb.jobs.cancelling import JOB_CANCELLED
        from seizureweb.modeling import actions
        from seizureweb.modeling.external import alarming
        from seizureweb.modeling.scoring import urgency
        from seizureweb.modeling.training import successors
        from seizureweb.recordings import events

        JOB_CANCELLED.subscribe(actions.on_cancellation)
        events.RECORDINGS_READY.subscribe(actions.on_new_recordings)
        events.DETECTOR_REQUESTED.subscribe(actions.queue_detector)
        events.RECORD_CHANGED.subscribe(urgency.rank_within)
        events.RECORD_REBUILT.subscribe(urgency.rank_alarms)
        events.RECORDINGS_READY.subscribe(urgency.rank_presses_in)
        events.PRESSES_CHANGED.subscribe(urgency.rank_presses)
        events.RECORDING_CORRECTED.subscribe(actions.drop_features)
        events.RECORDING_CORRECTED.subscribe(successors.on_correction)
        events.IMPORT_REMOVED.subscribe(successors.on_removal)
        events.STAY_CHANGED.subscribe(actions.queue_scoring)
        events.STAY_CHANGED.subscribe(successors.after_change)
        events.STAY_CHANGED.subscribe(alarming.follow_stay)
        events.LISTS_REPLACED.subscribe(successors.after_change)
