"""A verdict on an alarm becomes an annotation."""

from django.db import transaction

from analysis.errors import InputError
from seizureweb.accounts.models import User
from seizureweb.modeling.models import Alarm, Purpose
from seizureweb.recordings.annotations import annotate, supersede
from seizureweb.recordings.models import Annotation, Kind, Source
from seizureweb.review.models import Decision, Verdict

_KINDS = {Decision.CONFIRMED: Kind.SEIZURE, Decision.REJECTED: Kind.BACKGROUND}


@transaction.atomic
def judge(alarm: Alarm, author: User, decision: Decision, note: str = "") -> Verdict:
    if alarm.purpose != Purpose.DETECT:
        raise InputError("A warning takes no verdict: it is true if a seizure follows.")
    alarm.state = decision
    alarm.save(update_fields=["state"])  # first, since it also locks the alarm
    latest = alarm.verdicts.order_by("pk").last()
    if latest and (latest.author_id, latest.decision, latest.note) == (author.pk, decision, note):
        return latest  # sent again because the answer was lost

    supersede(alarm.recording, Annotation.objects.filter(verdict__alarm=alarm))
    kind = _KINDS.get(decision)
    annotation = (
        annotate(alarm.recording, kind, alarm.span, Source.VERDICT, author) if kind else None
    )
    return alarm.verdicts.create(author=author, decision=decision, note=note, annotation=annotation)
