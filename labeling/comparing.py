"""Whether two models were tested alike, and whether one did worse."""

from typing import NamedTuple

from analysis import spans
from analysis.spans import Span
from seizureweb.modeling.models import TrainedModel
from seizureweb.recordings.annotations import by_recording
from seizureweb.recordings.models import Annotation, Kind, Patient


class _Test(NamedTuple):
    """Equal for two models only if their held-out errors can be compared."""

    method: str
    reviewed: tuple[tuple[int, Span], ...]
    seizures: tuple[tuple[str, float, float], ...]
    windows: tuple[int, int]  # of each class


_DIFFERENCES = {
    "method": "It is of another method.",
    "reviewed": "Other EEG had been reviewed.",
    "seizures": "The reviewed EEG had other seizures marked.",
    "windows": "Marks or settings gave other windows to test.",
}
# Each figure, whether more of it is better (1) or worse (-1), and what it means to be behind.
_FIGURES = (
    ("caught", 1, "It caught fewer seizures."),
    ("false_alarms", -1, "It raised more false alarms."),
    ("time_in_warning", -1, "It was under warning for longer."),
    ("balanced_accuracy", 1, "Its balanced error is higher."),
)


class Tests:
    """What a patient's models were tested on."""

    def __init__(self, patient: Patient) -> None:
        read = Annotation.objects.filter(recording__patient=patient, kind=Kind.REVIEWED)
        self._reviewed = list(read)

    def of(self, model: TrainedModel | None) -> _Test | None:
        if not (model and model.evaluation):
            return None
        known, counts = set(model.training_annotations), model.evaluation.figures["windows"]
        read = by_recording(annotation for annotation in self._reviewed if annotation.pk in known)
        seizures = model.evaluation.details["seizures"]
        return _Test(
            model.method,
            tuple(
                (pk, span) for pk in sorted(read) for span in spans.merge(a.span for a in read[pk])
            ),
            tuple((row["recording"], row["onset_s"], row["duration_s"]) for row in seizures),
            (
                counts["true_positives"] + counts["false_negatives"],
                counts["true_negatives"] + counts["false_positives"],
            ),
        )

    def difference(self, model: TrainedModel | None, other: TrainedModel | None) -> str:
        """Empty if they were tested alike, or either not at all."""
        if not ((one := self.of(model)) and (two := self.of(other))):
            return ""
        differing = (w for key, w in _DIFFERENCES.items() if getattr(one, key) != getattr(two, key))
        return next(differing, "")


def balanced_error(model: TrainedModel | None) -> float | None:
    accuracy = model.evaluation.figures["balanced_accuracy"] if model and model.evaluation else None
    return None if accuracy is None else float(1 - accuracy)


def shortfall(model: TrainedModel, other: TrainedModel) -> str:
    """Why `model` cannot be called no worse than `other`. Empty if it can."""
    if not (model.evaluation and other.evaluation):
        return f"{other if model.evaluation else model} is not validated."
    if model.outdated or other.outdated:
        return f"{model if model.outdated else other} is outdated."
    if difference := Tests(model.patient).difference(model, other):
        return f"It was tested differently from {other}. {difference}"
    ours, theirs = model.evaluation.figures, other.evaluation.figures
    for name, better, behind in _FIGURES:
        if (
            None not in (ours.get(name), theirs.get(name))
            and better * (ours[name] - theirs[name]) < 0
        ):
            return behind
    return ""
