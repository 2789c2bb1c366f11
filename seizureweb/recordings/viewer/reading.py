"""What a clinician marks while reading. Removing a mark supersedes it, so it can come back."""

from collections.abc import Sequence

from analysis.errors import InputError
from analysis.spans import Span
from seizureweb.accounts.models import User
from seizureweb.db.transactions import for_patients
from seizureweb.recordings import cuts
from seizureweb.recordings.annotations import editing, supersede
from seizureweb.recordings.copies import copy_of
from seizureweb.recordings.listed.overruns import continue_overruns
from seizureweb.recordings.models import (
    SELECTED_SOURCES,
    Annotation,
    Kind,
    Patient,
    Recording,
    SetAside,
    Source,
)
from seizureweb.recordings.stay import Stretch
from seizureweb.recordings.viewer.axis import shown_in

READERS_KINDS = (Kind.SEIZURE, Kind.ARTIFACT, Kind.NOTE, Kind.REVIEWED)


def mark(
    recording: Recording,
    author: User,
    kind: Kind,
    onset_s: float,
    offset_s: float,
    channels: Sequence[str] = (),
    note: str = "",
) -> Annotation:
    with for_patients(recording.patient_id):
        span = (max(0.0, onset_s), min(offset_s, recording.duration_s))
        inside = [Stretch(recording.pk, span)] if span[0] < span[1] else []
        return _mark(recording.patient, inside, author, kind, channels, note)[0]


def mark_across(
    home: Recording,
    author: User,
    kind: Kind,
    onset_s: float,
    offset_s: float,
    channels: Sequence[str] = (),
    note: str = "",
) -> list[Annotation]:
    """On the viewer's axis. A seizure or a note is one mark, and the others one for each file."""
    with for_patients(home.patient_id):
        stretches = shown_in(home, (onset_s, offset_s)) if onset_s < offset_s else []
        return _mark(home.patient, stretches, author, kind, channels, note)


def _mark(
    patient: Patient,
    stretches: list[Stretch],
    author: User,
    kind: Kind,
    channels: Sequence[str],
    note: str,
) -> list[Annotation]:
    if not stretches:
        raise InputError("A mark must lie in the recording, and end after it starts.")
    if kind == Kind.NOTE and not note:
        raise InputError("Write the note first.")
    if kind == Kind.REVIEWED and channels:
        raise InputError("A stretch is reviewed on all of its channels, or not at all.")
    said = {"kind": kind, "source": Source.READER, "author": author}
    said |= {"channels": list(channels), "note": note}
    own, made = Annotation.objects.current().filter(continues=None, **said), []
    with editing(patient) as edit:
        for stretch in stretches if kind in cuts.DIVISIBLE else stretches[:1]:
            (onset_s, offset_s), pk = stretch.span, stretch.recording_id
            # The same mark again means that a reply was lost.
            again = own.filter(recording=pk, onset_s=onset_s, offset_s=offset_s).first()
            made.append(again or edit.add(pk, stretch.span, **said))
        for stretch in () if kind in cuts.DIVISIBLE else stretches[1:]:
            there = made[0].continuations.filter(superseded_at=None, recording=stretch.recording_id)
            if not there.filter(onset_s=stretch.span[0], offset_s=stretch.span[1]):
                edit.run_on(made[0], stretch)
    return made


def is_editable(annotation: Annotation) -> bool:
    return annotation.imported or annotation.source not in SELECTED_SOURCES


def _check_editable(annotation: Annotation) -> None:
    if not is_editable(annotation):
        raise InputError("This comes from a verdict or a label. Change that instead.")


def remove(annotation: Annotation) -> None:
    """All of it, if it runs on in another file."""
    _check_editable(annotation)
    whole = annotation.continues or annotation
    supersede(whole.recording, Annotation.objects.filter(pk=whole.pk))


def remove_part(annotation: Annotation, span: Span) -> Annotation:
    """Returns the part, which `restore` brings back."""
    _check_editable(annotation)
    return cuts.cut(annotation, span)


def restore(annotation: Annotation) -> Annotation:
    """A copy of a superseded mark, unless one stands already."""
    with for_patients(annotation.recording.patient_id):
        _check_editable(annotation)
        annotation = annotation.continues or annotation
        if annotation.set_aside == SetAside.UNPLACED:
            raise InputError("This comes back when the recording's start fits its list.")
        if annotation.kind in cuts.DIVISIBLE:
            return cuts.put_back(annotation)
        kept = ("kind", "onset_s", "offset_s", "source", "channels", "note")
        current = annotation.recording.annotations.current()
        if standing := current.filter(**{name: getattr(annotation, name) for name in kept}).first():
            return standing
        copy = copy_of(annotation)
        for part in annotation.continuations.filter(
            imported=False, superseded_at=annotation.superseded_at
        ):
            copy_of(part, continues_id=copy.pk)
        continue_overruns(annotation.recording.patient)
        return copy
