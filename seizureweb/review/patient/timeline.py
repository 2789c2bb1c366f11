"""All that the patient's timeline draws, in seconds since 1970."""

from math import inf
from typing import Any

from analysis import spans
from analysis.spans import Span
from seizureweb.modeling.external.plotting import lanes
from seizureweb.modeling.models import Alarm, AlarmState, Purpose
from seizureweb.modeling.scoring.strip import Placed, peaks
from seizureweb.recordings.coverage import UNDATED_S, Coverage
from seizureweb.recordings.models import EventKind, Patient
from seizureweb.recordings.periods import Period
from seizureweb.recordings.seizures.record import seizures_of
from seizureweb.review.patient.clinical_events import Listed, clinical_events

_COLUMNS, _TEXT_SHOWN, _NEAR_STAY_S = 1200, 80, 86_400


def timeline(coverage: Coverage, period: Period) -> dict[str, Any]:
    """`span` is None if nothing has a date."""
    patient = coverage.patient
    events = [each for each in clinical_events(coverage, period) if each.clock]
    span: Span | None = period.span
    if not period.first:
        if coverage.dated:  # an event of another year would squeeze the stay into a pixel
            first_s, last_s = spans.widen([coverage.dated], _NEAR_STAY_S, _NEAR_STAY_S)[0]
            events = [each for each in events if first_s <= each.time_s <= last_s]
        edges_s = [*(coverage.dated or ()), *(each.time_s for each in events)]
        span = (min(edges_s), max(edges_s) + 1) if edges_s else None
    within = span or (-inf, -inf)

    def placed(recording_id: int, own: Span) -> Span | None:
        origin_s = coverage.origin_s.get(recording_id, UNDATED_S)
        at = (round(origin_s + own[0], 2), round(origin_s + own[1], 2))
        return at if spans.overlaps(at, [within]) else None

    raised = Alarm.objects.filter(recording__patient=patient).exclude(state=AlarmState.WITHDRAWN)
    alarms, warnings = [], []
    for alarm in raised.select_related("model").only(
        *("recording", "purpose", "onset_s", "offset_s", "state", "button_press", "external"),
        "model__personalized",
    ):
        if at := placed(alarm.recording_id, alarm.span):
            if alarm.purpose == Purpose.PREDICT:
                warnings.append(at)
            else:
                noun = alarm.noun if alarm.personalized or not alarm.model else "Candidate"
                alarms.append([*at, alarm.pk, alarm.state, noun])
    origins_s = coverage.origin_s
    files = {f.id: (origins_s[f.id], spans.shift(f.spans, origins_s[f.id])) for f in coverage.files}
    return {
        "simulated": patient.simulated,
        "time_zone": patient.time_zone,
        "span": span,
        "recorded": spans.intersect(coverage.recorded, [within]),
        "reviewed": spans.intersect(coverage.reviewed, [within]),
        "seizures": [
            [*at, seizure.state]
            for seizure in seizures_of(patient)
            if (at := placed(seizure.recording_id, (seizure.onset_s, seizure.offset_s)))
        ],
        "alarms": alarms,
        "warnings": warnings,
        "events": _thinned(events, within),
        "scores": {purpose.value: _scores(patient, files, purpose, within) for purpose in Purpose}
        if span
        else {},
        "external": lanes(patient.pk, files, span, _COLUMNS) if span else [],
    }


def _thinned(events: list[Listed], span: Span) -> list[list[Any]]:
    """The first of each kind in each column, with the number that it stands for."""
    columns: dict[tuple[EventKind, int], list[Any]] = {}
    for each in events:
        column = int(_COLUMNS / 2 * (each.time_s - span[0]) / (span[1] - span[0]))
        text = (each.text or each.region)[:_TEXT_SHOWN]
        columns.setdefault((each.kind, column), [round(each.time_s, 2), each.kind, text, 0])[
            -1
        ] += 1
    return list(columns.values())


def _scores(patient: Patient, files: Placed, purpose: Purpose, span: Span) -> dict[str, Any]:
    found = peaks(files, purpose, span, _COLUMNS)
    models = list(patient.trained_models.filter(pk__in=found.models))
    return vars(found) | {
        "threshold": models[0].operating_point if len(models) == 1 else None,
        "personalized": all(model.personalized for model in models),
    }
