"""The versions of what the apps store. docs/reference/storage.md lists all formats."""

from dataclasses import dataclass

from analysis.errors import NewerFormatError


@dataclass(frozen=True)
class Format:
    subject: str  # as a message begins
    version: int
    remedy: str = "Restore it from a backup."  # for damage

    def require_known(self, version: int) -> None:
        if version > self.version:
            raise NewerFormatError(self.subject)


DATA_FOLDER = Format("This data folder", 1)
BACKUP = Format("This backup", 1)
RECORDING = Format("This recording", 2)
MODEL_ARRAYS = Format("This model", 1)
EVALUATION = Format("This evaluation", 1)
STUDY = Format("This study", 1)
EXPERIMENT = Format("This experiment", 1)
FEATURES = Format("A file of features", 1, "An admin can drop cached features under Storage.")
SCORES = Format("A file of scores", 1, "The command `score` writes it again.")
EXTERNAL_SCORES = Format(
    "A file of external scores", 1, "Upload its table again, or restore it from a backup."
)
TRENDS = Format("A file of trends", 1, "Opening the recording writes it again.")
STAY_TRENDS = Format("A file of trends", 1, TRENDS.remedy)
REPORT = Format("This report", 1)
