"""Each clinician's latest verdict on an alarm stands, as an annotation, until it is overruled."""

from collections.abc import Iterable

from django.db.models import Q, QuerySet

from analysis import spans
from analysis.errors import InputError
from seizureweb.accounts.models import User
from seizureweb.db.transactions import for_patients
from seizureweb.modeling.models import Alarm, AlarmState, Purpose, ReviewAgain
from seizureweb.recordings.annotations import Edit, editing
from seizureweb.recordings.models import SELECTED_SOURCES, Annotation, Kind, Source
from seizureweb.recordings.seizures.deciding import SAME_EDGE_S, same_event
from seizureweb.recordings.stay import lying_in, stretches_of
from seizureweb.review.alarms.edges import Edges, chosen
from seizureweb.review.models import ARTIFACT_REASONS, Decision, Verdict

_selected_in = lying_in(
    Annotation.objects.current()
    .filter(source__in=SELECTED_SOURCES)
    .select_related("continues", "verdict")
)


def unseen(alarm: Alarm, author: User, seen: int) -> list[Verdict]:
    """Each colleague's latest verdict, if it came after the one with the id `seen`."""
    later = alarm.verdicts.filter(pk__gt=seen).exclude(author=author).select_related("author")
    return list({verdict.author_id: verdict for verdict in later}.values())


def decides_dispute(alarm: Alarm, user: User) -> bool:
    """A further reader does. Those who disagree must say that they have settled it."""
    return alarm.state == AlarmState.DISPUTED and not _rivals(alarm).filter(author=user).exists()


def judge(
    alarm: Alarm,
    author: User,
    decision: Decision,
    reason: str = "",
    onset_s: float | None = None,
    offset_s: float | None = None,
    note: str = "",
    seen: int = 0,
    settles: bool = False,
) -> Verdict:
    """One that `settles` overrules the verdicts that differ, if its author has seen them all."""
    with for_patients(alarm.recording.patient_id):
        alarm.refresh_from_db()
        if alarm.purpose != Purpose.DETECT:
            raise InputError("A warning takes no verdict: it is true if a seizure follows.")
        own, edges = alarm.verdicts.filter(author=author).last(), Edges()
        if decision == Decision.CONFIRMED:
            # Confirming again does not undo the edges that one chose.
            keeps = own and own.stands and onset_s is None and offset_s is None
            edges = Edges.of(own) if own and keeps else chosen(alarm, onset_s, offset_s)
        span = edges.on(alarm)
        said = {
            "decision": decision,
            "reason": reason if decision == Decision.REJECTED else "",
            "note": note,
            "onset_s": span[0],
            "offset_s": span[1],
            "onset_chosen": edges.onset_s is not None,
            "offset_chosen": edges.offset_s is not None,
        }
        is_repeat = own and all(getattr(own, name) == value for name, value in said.items())
        if (
            own
            and is_repeat
            and own.pk > seen
            and not alarm.review_again
            and own.settles >= settles
        ):
            return own  # sent again because the reply was lost

        may_settle = decision != Decision.UNSURE and not unseen(alarm, author, seen)
        verdict = Verdict(alarm=alarm, author=author, **said)
        verdict.settles = may_settle and (settles or decides_dispute(alarm, author))
        with editing(alarm.recording.patient) as edit:
            contrary = _overruled_by(verdict)
            replaced = [own.annotation_id] if own else []
            edit.supersede(Annotation.objects.filter(pk__in=[*replaced, *(a.pk for a in contrary)]))
            alarm.verdicts.filter(author=author).update(stands=False)
            verdict.annotation = _annotate(edit, verdict)
            verdict.save()
            overruled = Verdict.objects.filter(annotation__in=contrary)
            overruled.update(stands=False, overruled_by=verdict)
            if alarm.state == AlarmState.WITHDRAWN:
                _withdraw_successors(alarm, decision)
            alarm.review_again = ""
            for judged in {alarm, *_twins(alarm), *Alarm.objects.filter(verdicts__in=overruled)}:
                _restate(judged, edit)
        return verdict


def _annotate(edit: Edit, verdict: Verdict) -> Annotation:
    """In each file that the alarm runs through."""
    kind = Kind.ARTIFACT if verdict.reason in ARTIFACT_REASONS else Kind.BACKGROUND
    if verdict.decision != Decision.REJECTED:
        kind = Kind.SEIZURE if verdict.decision == Decision.CONFIRMED else Kind.UNSURE
    own, *later = stretches_of(verdict.alarm.recording_id, verdict.span)
    first = edit.add(
        own.recording_id,
        own.span,
        kind=kind,
        source=Source.VERDICT,
        author=verdict.author,
        alarm_id=verdict.alarm_id,
        onset_chosen=verdict.onset_chosen,
        offset_chosen=verdict.offset_chosen,
        going_on=kind == Kind.SEIZURE and verdict.alarm.going_on and not verdict.offset_chosen,
    )
    for stretch in later:
        edit.run_on(first, stretch)
    return first


def _overruled_by(verdict: Verdict) -> list[Annotation]:
    """Of verdicts and labels. Lists and readers' marks stand until someone removes them."""
    alarm = verdict.alarm
    hull = (min(alarm.onset_s, verdict.onset_s), max(alarm.offset_s, verdict.offset_s))
    marks = {row.continues or row for row in _selected_in(stretches_of(alarm.recording_id, hull))}
    return [mark for mark in marks if _overrules(verdict, mark)]


def _overrules(verdict: Verdict, mark: Annotation) -> bool:
    alarm, is_own = verdict.alarm, mark.author_id == verdict.author_id
    if mark.alarm_id == alarm.pk:
        if is_own:
            return False  # it is replaced
        if alarm.review_again == ReviewAgain.WENT_ON:
            return mark.verdict.decision != verdict.decision
    elif mark.recording_id == alarm.recording_id and not same_event(mark.span, verdict.span):
        return False
    if verdict.decision != Decision.CONFIRMED:
        return verdict.settles and mark.is_seizure
    if mark.is_rejection:
        return verdict.settles or is_own
    given = getattr(mark, "verdict", mark)
    return verdict.settles and mark.is_seizure and _has_other_edges(given, verdict)


def _has_other_edges(other: Verdict | Annotation, verdict: Verdict) -> bool:
    onsets = other.onset_chosen and abs(other.onset_s - verdict.onset_s) > SAME_EDGE_S
    offsets = other.offset_chosen and abs(other.offset_s - verdict.offset_s) > SAME_EDGE_S
    return (verdict.onset_chosen and onsets) or (verdict.offset_chosen and offsets)


def _near(alarm: Alarm) -> QuerySet[Alarm]:
    alarms = Alarm.objects.filter(recording=alarm.recording_id, purpose=alarm.purpose)
    return alarms.filter(offset_s__gt=alarm.onset_s, onset_s__lt=alarm.offset_s).order_by()


def _twins(alarm: Alarm) -> list[Alarm]:
    """Other judged alarms at the same event, as two models can raise."""
    judged = _near(alarm).filter(verdicts__stands=True).exclude(pk=alarm.pk).distinct()
    return [other for other in judged if same_event(other.span, alarm.span)]


def _rivals(alarm: Alarm) -> QuerySet[Verdict]:
    return Verdict.objects.filter(alarm__in=[alarm, *_twins(alarm)])


def _restate(alarm: Alarm, edit: Edit) -> None:
    """Unsure takes no side. An alarm whose verdicts were all overruled gives way to its twin."""
    if alarm.review_again == ReviewAgain.WENT_ON:
        return
    standing = list(_rivals(alarm).filter(stands=True).values_list("alarm", "decision"))
    own = _sides(decision for pk, decision in standing if pk == alarm.pk)
    if own and len(_sides(decision for _, decision in standing)) > 1:
        alarm.state = AlarmState.DISPUTED
    elif own:
        alarm.state = own.pop()
    else:
        has_verdict = any(pk == alarm.pk for pk, _ in standing)
        alarm.state = AlarmState.UNSURE if has_verdict else AlarmState.WITHDRAWN
    alarm.save(update_fields=["state", "review_again"])
    edit.touch(alarm.recording_id, alarm.span)


def _sides(decisions: Iterable[str]) -> set[str]:
    return set(decisions) - {Decision.UNSURE.value}


def _withdraw_successors(alarm: Alarm, decision: Decision) -> None:
    """A newer model may have raised the same event, and nobody need judge it twice."""
    waiting = _near(alarm).filter(
        state=AlarmState.UNREVIEWED, review_again="", external=alarm.external_id
    )
    same = Q(
        pk__in=[
            other.pk
            for other in waiting
            if 2 * spans.total_s(spans.intersect([other.span], [alarm.span])) >= other.duration_s
        ]
    )
    if decision == Decision.CONFIRMED:  # a candidate can have grown since, by rescoring
        same |= Q(model__personalized=False)
    waiting.filter(same).update(state=AlarmState.WITHDRAWN)
