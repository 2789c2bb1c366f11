from django.apps import AppConfig


class WardConfig(AppConfig):
    name = "seizureweb.ward"

    def ready(self) -> None:
        from seizureweb.live import events
        from seizureweb.ward import notices

        events.ALARM_RAISED.subscribe(notices.announce)
        events.ALARM_EXTENDED.subscribe(notices.escalate)
