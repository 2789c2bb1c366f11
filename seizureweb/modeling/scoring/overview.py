"""Everything that the patient's plots show, with times in seconds from each recording's start."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from django.db.models import F

from analysis import spans
from analysis.alarms import RULE_KINDS
from seizureweb.accounts.models import User
from seizureweb.modeling.models import Alarm, ScoreTrace, TrainedModel
from seizureweb.modeling.scoring import traces
from seizureweb.modeling.training.first_day import scoring_models
from seizureweb.recordings.access import title_for
from seizureweb.recordings.annotations import by_recording
from seizureweb.recordings.models import Annotation, Kind, Patient, Recording
from seizureweb.recordings.seizures.record import parts_by_recording

_POINTS = 4000


def bin_s_of(recordings: Iterable[Recording]) -> float:
    return sum(recording.recorded_s for recording in recordings) / _POINTS


def overview(patient: Patient, user: User) -> dict[str, Any]:
    recordings = list(patient.recordings.all())
    current = Annotation.objects.current().filter(recording__patient=patient)
    reviewed, seizures = (
        by_recording(current.filter(kind=Kind.REVIEWED)),
        parts_by_recording(patient),
    )
    alarms = Alarm.objects.standing().filter(recording__patient=patient)
    bin_s = bin_s_of(recordings)
    return {
        "simulated": patient.simulated,
        "time_zone": patient.time_zone,
        "recordings": [
            {
                "id": recording.pk,
                "name": title_for(user, recording),
                "start": recording.start,
                "duration_s": recording.duration_s,
                "recorded": recording.eeg.spans,
                "reviewed": spans.merge(a.span for a in reviewed.get(recording.pk, [])),
                "seizures": seizures.get(recording.pk, []),
            }
            for recording in recordings
        ],
        "alarms": list(
            alarms.values(
                "id",
                "recording",
                "purpose",
                "onset_s",
                "offset_s",
                "peak",
                "confidence",
                "safety_net",
                "state",
                personalized=F("model__personalized"),
            )
        ),
        "models": [_scores(model, bin_s) for model in scoring_models(patient)],
    }


def _scores(model: TrainedModel, bin_s: float) -> dict[str, Any]:
    rule = dict(model.description["rule"])
    scored = model.traces.exclude(path="").order_by("pk")
    return {
        "id": model.pk,
        "purpose": model.purpose,
        "personalized": model.personalized,
        "trigger": RULE_KINDS[rule.pop("kind")](**rule).trigger(model.description["threshold"]),
        "traces": [_thinned(trace, bin_s) for trace in scored],
    }


def _thinned(trace: ScoreTrace, bin_s: float) -> dict[str, Any]:
    """The highest level in each bin of time, so that no peak is lost."""
    stored = traces.read_if_whole(trace.path)
    end_s, levels = np.empty((2, 0)) if stored is None else stored
    if len(end_s):
        firsts = np.unique(end_s // bin_s, return_index=True)[1]
        end_s, levels = end_s[firsts], np.maximum.reduceat(levels, firsts)
    return {
        "recording": trace.recording_id,
        "missing_channels": trace.missing_channels,
        "unused_channels": trace.unused_channels,
        "time_s": np.round(end_s, 2).tolist(),
        "level": np.round(levels, 3).tolist(),
    }
