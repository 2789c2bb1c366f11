"""An expert's answer becomes an annotation."""

from django.db import transaction

from labeling.campaigns import advance
from labeling.models import Answer, Label, Window
from seizureweb.accounts.models import User
from seizureweb.recordings.annotations import annotate, supersede
from seizureweb.recordings.models import Annotation, Kind, Source

_KINDS: dict[str, Kind] = {
    Answer.SEIZURE: Kind.SEIZURE,
    Answer.BACKGROUND: Kind.BACKGROUND,
    Answer.ARTIFACT: Kind.ARTIFACT,
}


@transaction.atomic
def give_label(window: Window, author: User, answer: str) -> Label:
    """An empty answer puts the window back in the queue."""
    window.answer = answer
    window.save(update_fields=["answer"])  # first, since it also locks the window
    latest = window.labels.last()
    if latest and (latest.author_id, latest.answer) == (author.pk, answer):
        return latest  # sent again because the reply was lost

    supersede(window.recording, Annotation.objects.filter(label__window=window))
    kind, span = _KINDS.get(answer), (window.onset_s, window.offset_s)
    annotation = annotate(window.recording, kind, span, Source.LABEL, author) if kind else None
    label = window.labels.create(author=author, answer=answer, annotation=annotation)
    advance(window.round.campaign)
    return label
