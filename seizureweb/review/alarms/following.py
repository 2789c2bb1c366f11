"""An alarm can go on after its verdict. The seizure then grows, or the alarm comes back."""

from analysis import spans
from seizureweb.modeling.models import Alarm, AlarmState, ReviewAgain
from seizureweb.recordings.annotations import Edit
from seizureweb.recordings.seizures.deciding import SAME_EDGE_S
from seizureweb.recordings.stay import stretches_of
from seizureweb.review.alarms.edges import Edges
from seizureweb.review.models import Decision, Verdict

_LONG_AFTER_S = 60.0


def follow(alarm: Alarm) -> None:
    """When it has grown, and when it has ended."""
    if not (standing := list(alarm.verdicts.filter(stands=True).select_related("annotation"))):
        return
    edit = Edit()
    if confirmed := [v for v in standing if v.decision == Decision.CONFIRMED]:
        for verdict in confirmed:
            _grow(edit, verdict, alarm)
        if alarm.going_on:
            alarm.review_again = ""
        elif alarm.live or all(alarm.offset_s > v.offset_s + SAME_EDGE_S for v in confirmed):
            alarm.review_again = ReviewAgain.END
    elif spans.total_s(spans.subtract([alarm.span], (v.span for v in standing))) >= _LONG_AFTER_S:
        alarm.state, alarm.review_again = AlarmState.UNREVIEWED, ReviewAgain.WENT_ON
        edit.touch(alarm.recording_id, alarm.span)
    alarm.save(update_fields=["state", "review_again"])
    edit.update_seizures()


def _grow(edit: Edit, verdict: Verdict, alarm: Alarm) -> None:
    """It never shrinks: what was confirmed stays so, wherever a corrected start puts its file."""
    if (first := verdict.annotation) is None:
        return
    rows = {row.recording_id: row for row in (first, *first.continuations.all())}
    reached = stretches_of(alarm.recording_id, Edges.of(verdict).on(alarm))
    now = {stretch.recording_id: stretch.span for stretch in reached}
    for pk, row in rows.items():
        onset_s, offset_s = now.get(pk, row.span)
        span = (
            row.onset_s if row.onset_chosen else min(row.onset_s, onset_s),
            row.offset_s if row.offset_chosen else max(row.offset_s, offset_s),
        )
        edit.move(row, span, going_on=alarm.going_on and not row.offset_chosen)
    for stretch in reached:
        if stretch.recording_id not in rows and not first.is_drawn:
            edit.run_on(first, stretch)
