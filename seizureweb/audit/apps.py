from django.apps import AppConfig


class AuditConfig(AppConfig):
    name = "seizureweb.audit"

    def ready(self) -> None:
        from django.contrib.auth import signals
        from django.db.models.signals import post_save

        from labeling.activating import ACTIVATED_BY_CAMPAIGN
        from seizureweb.audit import changes, sign_ins, subjects, trail
        from seizureweb.watching.events import RECORDING_REPLACED, UPLOAD_HANDLED

        ACTIVATED_BY_CAMPAIGN.subscribe(trail.record_activation)
        UPLOAD_HANDLED.subscribe(trail.record_watched_upload)
        RECORDING_REPLACED.subscribe(trail.record_replacement)
        signals.user_logged_in.connect(sign_ins.on_sign_in)
        signals.user_logged_out.connect(sign_ins.on_sign_out)
        signals.user_login_failed.connect(sign_ins.on_failure)
        for model in subjects.KIND_OF:
            post_save.connect(changes.note_saved, model)
