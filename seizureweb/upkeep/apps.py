from django.apps import AppConfig


class UpkeepConfig(AppConfig):
    name = "seizureweb.upkeep"

    def ready(self) -> None:
        from seizureweb.jobs import recovery
        from seizureweb.upkeep import erasure_cleanup

        recovery.CHORES.append(erasure_cleanup.clear_all)
