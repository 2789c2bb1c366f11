"""External scores for the plots that show ours, as levels from 0 to 1."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from analysis.arrays import Floats
from analysis.io.lists import WindowScores
from analysis.spans import TOLERANCE_S, Span
from seizureweb.modeling.external import alarming, score_files
from seizureweb.modeling.external.stored import Scale, StoredExternal
from seizureweb.modeling.features.patient_data import StoredPatient
from seizureweb.modeling.models import AlarmState, ExternalModel, ExternalScores, Purpose
from seizureweb.modeling.scoring import strip
from seizureweb.modeling.scoring.overview import bin_s_of
from seizureweb.recordings.models import Patient

_ALARM_FACTS = ("id", "purpose", "onset_s", "offset_s", "state")


def lanes(patient_id: int, placed: strip.Placed, span: Span, columns: int) -> list[dict[str, Any]]:
    """For the timeline and the viewer: one for each external detector that is up for review."""
    shown = ExternalModel.objects.filter(
        patient=patient_id, purpose=Purpose.DETECT, for_review=True, removed=False
    )
    found = []
    for model in shown:
        scale = Scale.of(model)
        rows = model.scores.filter(recording__in=strip.recordings_near(placed, span))
        peaks = strip.thinned(_levels(list(rows), scale), [], placed, span, columns)
        found.append(vars(peaks) | _about(model, scale))
    return found


def _about(model: ExternalModel, scale: Scale) -> dict[str, Any]:
    """A level of 0 is the score `low`, and one of 1 is `high`."""
    named = {"id": model.pk, "name": model.name, "mark": model.MARK}
    return named | vars(scale) | {"threshold": scale.level(model.threshold)}


def _levels(rows: list[ExternalScores], scale: Scale) -> Iterator[tuple[int, Floats | None]]:
    for row in rows:
        own = score_files.read_if_whole(row)
        yield row.recording_id, np.stack([own.end_s, scale.levels(own.scores)]) if own else None


def overviews(patient: Patient) -> list[dict[str, Any]]:
    """Each as a model of the patient's overview, with its own alarms or warnings."""
    if not (models := list(patient.external_models.filter(removed=False))):
        return []
    unmarked = StoredPatient(patient, annotation_ids=())
    bin_s = bin_s_of(unmarked.rows.values())
    return [_overview(StoredExternal(model, unmarked), bin_s) for model in models]


def _overview(stored: StoredExternal, bin_s: float) -> dict[str, Any]:
    model, scale = stored.model, Scale.of(stored.model)
    if model.raises_alarms:
        alarms = list(model.alarms.exclude(state=AlarmState.WITHDRAWN))
    else:
        alarms = alarming.raised_by(stored)  # these have no id
    return _about(model, scale) | {
        "purpose": model.purpose,
        "trigger": scale.level(model.threshold),
        "alarms": [
            {"recording": alarm.recording_id, **{key: getattr(alarm, key) for key in _ALARM_FACTS}}
            for alarm in alarms
        ],
        "traces": [
            {"recording": int(name), **_thinned(windows, scale, bin_s)}
            for name, windows in stored.windows.items()
        ],
    }


def _thinned(windows: WindowScores, scale: Scale, bin_s: float) -> dict[str, Any]:
    """The highest level in each bin, and None where a bin or more was not scored."""
    firsts = np.unique(windows.end_s // bin_s, return_index=True)[1]
    end_s = windows.end_s[firsts]
    levels = scale.levels(np.maximum.reduceat(windows.scores, firsts)).round(3)
    apart_s = windows.start_s[firsts[1:]] - windows.end_s[firsts[1:] - 1]
    holes = np.flatnonzero(apart_s > bin_s + TOLERANCE_S) + 1
    return {
        "time_s": np.insert(end_s, holes, end_s[holes]).round(2).tolist(),
        "level": np.insert(levels.astype(object), holes, None).tolist(),  # type: ignore[call-overload]
    }
