"""The brain channels that a model does not look at, which every page and command names."""

from collections.abc import Iterable, Sequence

from analysis.signal.montages import unused_channels
from seizureweb.modeling.models import TrainedModel
from seizureweb.recordings.description import channels_in
from seizureweb.recordings.models import Patient, Recording


def in_patient(patient: Patient, names: Sequence[str], clips: bool = True) -> list[str]:
    """Of all their recordings as they are now, given the channels that are used."""
    rows = patient.recordings.all() if clips else patient.recordings.filter(is_clip=False)
    stored = rows.values_list("description__channels", flat=True)
    return unused_channels(map(channels_in, stored), names)


def of_model(model: TrainedModel, recording: Recording | None = None) -> list[str]:
    """A method that selects channels reads more than it uses."""
    used = model.description["learned"]["channels"] or model.description["features"]["channels"]
    if recording:
        return unused_channels([recording.eeg.channels], used)
    return in_patient(model.patient, used, clips=model.personalized)


def together(lists: Iterable[Sequence[str]]) -> list[str]:
    return list(dict.fromkeys(label for labels in lists for label in labels))


def in_words(labels: Sequence[str], by: object = "") -> str:
    """Empty if there are none."""
    return f"Brain channels not used{f' by {by}' if by else ''}: {', '.join(labels)}." * bool(
        labels
    )
