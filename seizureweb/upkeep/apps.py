from django.apps import AppConfig


class UpkeepConfig(AppConfig):
    name = "seizureweb.upkeep"

    def ready(self) -> None:
        from seizureweb.jobs import recovery
        from seizureweb.upkeep import remains

        recovery.CHORES.append(remains.clear_all)
