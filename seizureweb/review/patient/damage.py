"""Which of a patient's stored files cannot be read, or are misdated. The pages say so."""

from collections.abc import Iterable
from dataclasses import dataclass

from seizureweb.modeling.actions import queue_lost_scores
from seizureweb.modeling.models import ScoreTrace
from seizureweb.modeling.scoring import traces
from seizureweb.modeling.training.first_day import scoring_models
from seizureweb.recordings.damage import damaged_eeg
from seizureweb.recordings.device_clocks import MISDATED
from seizureweb.recordings.models import Patient, Recording

_MAX_NAMED = 5


@dataclass(frozen=True)
class Damage:
    what: str
    consequence: str
    recordings: list[Recording]  # the first few
    more: int


def damage_of(patient: Patient, found_in_scores: Iterable[int] = ()) -> list[Damage]:
    """`found_in_scores` are recordings whose scores someone has just failed to read.

    Scores are a cache, so finding some damaged also queues the job that writes them.
    """
    eeg = damaged_eeg(patient.recordings.all())
    scored = ScoreTrace.objects.filter(model__in=scoring_models(patient)).exclude(path="")
    paths = scored.values_list("recording", "path")
    scores = {*found_in_scores, *(pk for pk, path in paths if not traces.looks_whole(path))}
    if scores:
        queue_lost_scores(patient)
    restore = "Its marks still count. An admin can restore it from a backup."
    kinds = [
        *(
            (f"The EEG file is {fault}", restore, [pk for pk in eeg if eeg[pk] == fault])
            for fault in sorted(set(eeg.values()))
        ),
        (
            "The file of scores is missing or damaged",
            "Its alarms stand, but that time is left out of scores and false alarm rates until a "
            "job has scored it again. If this notice stays, an admin can look under Jobs.",
            list(scores),
        ),
        (
            "The device's clock disagreed with the server's",
            "Seizures and alarms there may be shown at the wrong time, or outside this period, "
            "until an admin corrects the start.",
            list(patient.recordings.filter(MISDATED).values_list("pk", flat=True)),
        ),
    ]
    return [
        Damage(
            what,
            then,
            list(patient.recordings.filter(pk__in=ids)[:_MAX_NAMED]),
            max(0, len(ids) - _MAX_NAMED),
        )
        for what, then, ids in kinds
        if ids
    ]
