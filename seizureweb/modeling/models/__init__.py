"""This app's tables."""

from seizureweb.modeling.models.alarms import (
    WAITING_STATES,
    Alarm,
    AlarmQuerySet,
    AlarmState,
    ReviewAgain,
)
from seizureweb.modeling.models.evaluations import (
    BLOCKS,
    PROTOCOLS,
    VOIDING,
    Comparison,
    Evaluation,
    Outdated,
    StudyResult,
    Versioned,
)
from seizureweb.modeling.models.external import ExternalModel, ExternalScores
from seizureweb.modeling.models.trained import (
    AWAITS_VALIDATION,
    ERASED,
    Purpose,
    ScoreTrace,
    TrainedModel,
    WindowSet,
)

__all__ = [
    "AWAITS_VALIDATION",
    "BLOCKS",
    "ERASED",
    "PROTOCOLS",
    "VOIDING",
    "WAITING_STATES",
    "Alarm",
    "AlarmQuerySet",
    "AlarmState",
    "Comparison",
    "Evaluation",
    "ExternalModel",
    "ExternalScores",
    "Outdated",
    "Purpose",
    "ReviewAgain",
    "ScoreTrace",
    "StudyResult",
    "TrainedModel",
    "Versioned",
    "WindowSet",
]
