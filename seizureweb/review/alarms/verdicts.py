"""A verdict on an alarm becomes an annotation."""

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet

from analysis import spans
from analysis.errors import InputError
from seizureweb.accounts.models import User
from seizureweb.modeling.models import Alarm, AlarmState, Purpose
from seizureweb.modeling.scoring.urgency import rank_alarms
from seizureweb.recordings.annotations import annotate, supersede
from seizureweb.recordings.models import Annotation, Kind, Patient, Source
from seizureweb.review.models import ARTIFACT_REASONS, Decision, Verdict, same_edges

_MAX_OVERHANG_S = 0.5


def unseen(alarm: Alarm, author: User, seen: int) -> list[Verdict]:
    """Each colleague's latest verdict, if it came after the one with the id `seen`."""
    later = alarm.verdicts.filter(pk__gt=seen).exclude(author=author).select_related("author")
    return list({verdict.author_id: verdict for verdict in later}.values())


def contradicted(verdict: Verdict) -> list[Annotation]:
    """Marked seizures that a rejection denies, or that reach past the edges of a correction.

    They stand until someone removes them: one hasty key must not change what models are tested on.
    """
    if not verdict.annotation or verdict.annotation.superseded_at:
        return []
    marks = _other_seizures(
        verdict.alarm.recording_id, verdict.onset_s, verdict.offset_s, verdict.annotation.pk
    )
    if verdict.decision == Decision.REJECTED:
        return list(marks)
    first_s, last_s = verdict.onset_s - _MAX_OVERHANG_S, verdict.offset_s + _MAX_OVERHANG_S
    wider = [mark for mark in marks if mark.onset_s < first_s or mark.offset_s > last_s]
    return wider if verdict.corrects_edges else []


def contradictions(patient: Patient) -> list[tuple[Verdict, Annotation]]:
    """Each of a patient's verdicts with each mark that it contradicts."""
    standing = Verdict.objects.filter(
        alarm__recording__patient=patient, annotation__isnull=False, annotation__superseded_at=None
    )
    # Few verdicts overlap a mark, and only those cost a query of their own.
    columns = map(OuterRef, ("alarm__recording", "onset_s", "offset_s", "annotation"))
    near = standing.filter(Exists(_other_seizures(*columns)))
    near = near.select_related("author", "annotation", "alarm__recording__patient")
    return [(verdict, mark) for verdict in near for mark in contradicted(verdict)]


def _other_seizures(
    recording: int | OuterRef,
    onset_s: float | OuterRef,
    offset_s: float | OuterRef,
    own_mark: int | OuterRef,
) -> QuerySet[Annotation]:
    """The marked seizures that overlap a verdict, given its values or its columns."""
    seizures = Annotation.objects.current().filter(recording=recording, kind=Kind.SEIZURE)
    return seizures.filter(onset_s__lt=offset_s, offset_s__gt=onset_s).exclude(pk=own_mark)


@transaction.atomic
def judge(
    alarm: Alarm,
    author: User,
    decision: Decision,
    reason: str = "",
    onset_s: float | None = None,
    offset_s: float | None = None,
    note: str = "",
    seen: int = 0,
) -> Verdict:
    """One that contradicts a colleague's unseen verdict disputes the alarm, and marks nothing."""
    alarm.refresh_from_db(from_queryset=Alarm.objects.select_for_update())
    if alarm.purpose != Purpose.DETECT:
        raise InputError("A warning takes no verdict: it is true if a seizure follows.")
    span = _edges(alarm, onset_s, offset_s) if decision == Decision.CONFIRMED else alarm.span
    reason = reason if decision == Decision.REJECTED else ""
    said = {
        "decision": decision,
        "reason": reason,
        "note": note,
        "onset_s": span[0],
        "offset_s": span[1],
    }
    own = alarm.verdicts.filter(author=author, pk__gt=seen).last()
    if own and all(getattr(own, name) == value for name, value in said.items()):
        return own  # sent again because the reply was lost

    others = unseen(alarm, author, seen)
    if same_edges(span, alarm.span) and decision == Decision.CONFIRMED:
        # Agreeing with a colleague does not undo the edges that they corrected.
        span = next(((o.onset_s, o.offset_s) for o in others if o.decision == decision), span)
    disputed = any(other.decision != decision for other in others)
    if alarm.state == AlarmState.WITHDRAWN:
        disputed |= _take_over_from_twins(alarm, decision)
    alarm.state = AlarmState.DISPUTED if disputed else decision
    alarm.save(update_fields=["state"])
    supersede(alarm.recording, Annotation.objects.filter(verdict__alarm=alarm))
    annotation = None
    if alarm.state in (AlarmState.CONFIRMED, AlarmState.REJECTED):
        negative = Kind.ARTIFACT if reason in ARTIFACT_REASONS else Kind.BACKGROUND
        kind = Kind.SEIZURE if decision == Decision.CONFIRMED else negative
        annotation = annotate(alarm.recording, kind, span, Source.VERDICT, author)
    rank_alarms(alarm.recording.patient)
    return alarm.verdicts.create(author=author, annotation=annotation, **said)


def _take_over_from_twins(alarm: Alarm, decision: Decision) -> bool:
    """A newer model may have raised the same event. Say whether a verdict on that contradicts."""
    near = Alarm.objects.standing().filter(recording=alarm.recording, purpose=alarm.purpose)
    twins = [
        t
        for t in near
        if 2 * spans.total_s(spans.intersect([t.span], [alarm.span])) >= t.duration_s
    ]
    same = Alarm.objects.filter(pk__in=[twin.pk for twin in twins])
    same.filter(state=AlarmState.UNREVIEWED).update(state=AlarmState.WITHDRAWN)
    if decision == Decision.CONFIRMED:  # a candidate can have grown since, by rescoring
        around = near.filter(onset_s__lt=alarm.offset_s, offset_s__gt=alarm.onset_s)
        waiting = around.filter(model__personalized=False, state=AlarmState.UNREVIEWED)
        waiting.update(state=AlarmState.WITHDRAWN)
    contrary = same.filter(state__in=Decision.values).exclude(state=decision)
    supersede(alarm.recording, Annotation.objects.filter(verdict__alarm__in=contrary))
    return bool(contrary.update(state=AlarmState.DISPUTED))


def _edges(alarm: Alarm, onset_s: float | None, offset_s: float | None) -> spans.Span:
    span = (
        alarm.onset_s if onset_s is None else max(0.0, onset_s),
        alarm.offset_s if offset_s is None else min(offset_s, alarm.recording.duration_s),
    )
    if span[1] <= span[0] or not spans.overlaps(span, [alarm.span]):
        raise InputError("The seizure must take in some of the alarm. Mark another one by itself.")
    return span
