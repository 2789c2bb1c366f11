from django.apps import AppConfig
from django.core import checks

from seizureweb.config import cautions


class UpkeepConfig(AppConfig):
    name = "seizureweb.upkeep"

    def ready(self) -> None:
        from seizureweb.jobs import recovery
        from seizureweb.upkeep import erasure_cleanup

        checks.register(cautions.check)
        recovery.CHORES.append(erasure_cleanup.clear_all)
