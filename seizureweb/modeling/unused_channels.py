"""The brain channels that a model does not look at, which every page and command names."""

from collections.abc import Iterable, Sequence

from analysis.io import Channel
from analysis.signal.unused import unused_channels
from seizureweb.modeling.models import ERASED, TrainedModel
from seizureweb.recordings.description import channels_in
from seizureweb.recordings.models import Recording

Layouts = Sequence[Sequence[Channel]]


def layouts_of(patient_id: int, clips: bool) -> Layouts:
    """Each set of channels that the patient's recordings have now."""
    rows = Recording.objects.filter(patient=patient_id, is_clip__in={False, clips})
    distinct = {
        tuple((c["label"], c.get("type"), c["left_out"], c["rate_hz"]) for c in stored): stored
        for stored in rows.values_list("description__channels", flat=True)
    }
    return [channels_in(stored) for stored in distinct.values()]


def of_model(model: TrainedModel, layouts: Layouts | None = None) -> list[str]:
    """By default in all of the patient's recordings. A model may read more than it selected."""
    if model.method == ERASED:
        return []
    used = model.description["learned"]["channels"] or model.description["features"]["channels"]
    return unused_channels(layouts or layouts_of(model.patient_id, model.personalized), used)


def together(lists: Iterable[Sequence[str]]) -> list[str]:
    return list(dict.fromkeys(label for labels in lists for label in labels))


def in_words(labels: Sequence[str], by: object = "") -> str:
    """Empty if there are none."""
    if not labels:
        return ""
    return f"Brain channels not used{f' by {by}' if by else ''}: {', '.join(labels)}."
