"""This app's tables."""

from seizureweb.recordings.models.annotations import (
    SELECTED_SOURCES,
    Annotation,
    AnnotationQuerySet,
    Kind,
    SetAside,
    Source,
)
from seizureweb.recordings.models.clinical_events import ClinicalEvent, EventKind
from seizureweb.recordings.models.cohorts import Cohort
from seizureweb.recordings.models.recordings import (
    CODE_TAKEN,
    Correction,
    Patient,
    Recording,
    alias_of,
    default_time_zone,
    validate_time_zone,
)
from seizureweb.recordings.models.seizures import (
    Classification,
    Evidence,
    Seizure,
    SeizurePart,
    SeizureQuerySet,
    SeizureState,
    Stance,
)
from seizureweb.recordings.models.uploads import (
    CohortUpload,
    CohortUploadFile,
    Relisting,
    SentFile,
    Upload,
    UploadFile,
    UploadState,
)

__all__ = [
    "CODE_TAKEN",
    "SELECTED_SOURCES",
    "Annotation",
    "AnnotationQuerySet",
    "Classification",
    "ClinicalEvent",
    "Cohort",
    "CohortUpload",
    "CohortUploadFile",
    "Correction",
    "EventKind",
    "Evidence",
    "Kind",
    "Patient",
    "Recording",
    "Relisting",
    "Seizure",
    "SeizurePart",
    "SeizureQuerySet",
    "SeizureState",
    "SentFile",
    "SetAside",
    "Source",
    "Stance",
    "Upload",
    "UploadFile",
    "UploadState",
    "alias_of",
    "default_time_zone",
    "validate_time_zone",
]
