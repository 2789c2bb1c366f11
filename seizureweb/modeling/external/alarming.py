"""An external model's alarms on the worklist. They never take the place of one of ours."""

from dataclasses import replace

from analysis.metrics.prediction import warnings_from
from analysis.targets import PredictionTarget
from seizureweb.modeling.external.stored import Scale, StoredExternal
from seizureweb.modeling.features.patient_data import StoredPatient
from seizureweb.modeling.models import Alarm, AlarmState, ExternalModel
from seizureweb.modeling.scoring import crossing, kept_alarms
from seizureweb.modeling.scoring.reconciling import is_answered
from seizureweb.modeling.scoring.urgency import rank
from seizureweb.recordings.models import Patient

_IDS_AT_ONCE = 500


def raised_by(stored: StoredExternal) -> list[Alarm]:
    """Not saved. A predictor's are its warnings."""
    if not stored.windows:
        return []
    model, timeline, scale = stored.model, stored.timeline, Scale.of(stored.model)
    alarms = [replace(a, peak=scale.level(a.peak)) for a in stored.rule.alarms(timeline)]
    if isinstance(stored.rule.target, PredictionTarget):
        alarms = warnings_from(alarms, stored.rule.target)
    recordings = [stored.patient.rows[track.name] for track in timeline.tracks]
    axis = list(zip(timeline.offsets_s.tolist(), recordings, strict=True))
    return crossing.as_rows(alarms, axis, model.purpose, external=model)


def due_for_review(model: ExternalModel) -> tuple[list[Alarm], list[int]]:
    """The alarms that it raises now, and the recordings whose scores cannot be read."""
    if not model.raises_alarms:
        return [], []
    stored = StoredExternal(model, StoredPatient(model.patient, annotation_ids=()))
    return raised_by(stored), stored.damaged


def reconcile(model: ExternalModel, raised: list[Alarm], damaged: list[int]) -> None:
    """Reviewed alarms stay and are not raised again. The others become `raised`."""
    open_states = (AlarmState.UNREVIEWED, AlarmState.WITHDRAWN)
    reviewed = model.alarms.exclude(state__in=open_states)
    kept_alarms.end_at_gaps(reviewed)
    judged = _Judged(list(reviewed.prefetch_related("recording")))
    # One that was withdrawn comes back as itself, unless its verdicts were overruled.
    unjudged = model.alarms.filter(state__in=open_states, verdicts=None)
    known = {(row.recording_id, row.span): row for row in unjudged.exclude(recording__in=damaged)}
    new, changed = [], []
    for alarm in raised:
        if judged.answer(alarm):
            continue
        if (row := known.pop((alarm.recording_id, alarm.span), None)) is None:
            new.append(alarm)
        elif (row.state, row.peak, row.raised_s) != (alarm.state, alarm.peak, alarm.raised_s):
            row.state, row.peak, row.raised_s = alarm.state, alarm.peak, alarm.raised_s
            changed.append(row)
    for row in known.values():
        if row.state != AlarmState.WITHDRAWN:
            row.state = AlarmState.WITHDRAWN
            changed.append(row)
    Alarm.objects.bulk_update(changed, ["state", "peak", "raised_s"], _IDS_AT_ONCE)
    Alarm.objects.bulk_create(new)
    rank(model.alarms.exclude(state=AlarmState.WITHDRAWN))


class _Judged:
    """Reviewed alarms, found without a look at each of thousands."""

    def __init__(self, rows: list[Alarm]) -> None:
        self._all, self._running_on = rows, list(filter(crossing.runs_on, rows))
        self._own: dict[int, list[Alarm]] = {}
        for row in rows:
            self._own.setdefault(row.recording_id, []).append(row)

    def answer(self, alarm: Alarm) -> bool:
        others = self._all if crossing.runs_on(alarm) else self._running_on
        near = crossing.reaching(others, alarm.recording, alarm.span)
        near += self._own.get(alarm.recording_id, [])
        return is_answered(alarm, [crossing.counted_from(row, alarm.recording) for row in near])


def follow_stay(patient: Patient) -> None:
    """An alarm can run across files, which a correction moves and a removal takes away."""
    for model in patient.external_models.all():
        reconcile(model, *due_for_review(model))
