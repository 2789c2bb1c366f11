"""What lists said of a recording before an upload's list, so that the upload can be removed."""

from dataclasses import astuple

from analysis import spans
from analysis.io import Event
from seizureweb.recordings.annotations import supersede
from seizureweb.recordings.clinical.from_lists import listed_marks, replace_marks
from seizureweb.recordings.clock_times import IN_FORCE, follow_clock
from seizureweb.recordings.copies import copy_of
from seizureweb.recordings.cuts import cut_from_lists
from seizureweb.recordings.events import IMPORT_REMOVED
from seizureweb.recordings.models import Annotation, Recording, Relisting, SetAside, Upload


def remember(upload: Upload, recording: Recording) -> None:
    """Call it before the upload's lists are stored."""
    earlier = recording.annotations.filter(IN_FORCE, imported=True, continues=None)
    upload.relistings.create(
        recording=recording,
        earlier=[a.pk for a in earlier],
        earlier_marks=[astuple(mark) for mark in listed_marks(recording)],
        was_clip=recording.is_clip,
    )


def bring_back(relisting: Relisting) -> None:
    """If a later list has replaced this one, that stays, and now follows the earlier ones."""
    recording = relisting.recording
    listed = recording.annotations.filter(imported=True)
    if later := recording.relistings.filter(pk__gt=relisting.pk).first():
        own = listed.filter(pk__in=later.earlier).exclude(pk__in=relisting.earlier)
        IMPORT_REMOVED.publish(recording.patient, own.exclude(IN_FORCE), relisting.created_at)
        later.earlier, later.was_clip = relisting.earlier, relisting.was_clip
        later.earlier_marks = relisting.earlier_marks
        later.save(update_fields=["earlier", "earlier_marks", "was_clip"])
        return
    replace_marks(recording, [Event(*mark) for mark in relisting.earlier_marks])
    before = _said(recording)
    _restore(recording, list(listed.filter(pk__in=relisting.earlier)))
    Recording.objects.filter(pk=recording.pk).update(is_clip=relisting.was_clip)
    if _said(recording) != before:
        IMPORT_REMOVED.publish(recording.patient, recording.annotations.all(), relisting.created_at)


def _restore(recording: Recording, earlier: list[Annotation]) -> None:
    """What readers have cut out since stays out, and a start corrected since is followed."""
    added = recording.annotations.filter(imported=True).exclude(pk__in=[a.pk for a in earlier])
    supersede(recording, added)
    added.filter(set_aside=SetAside.UNPLACED).update(set_aside="")
    cuts = cut_from_lists(recording)
    for old in earlier:
        if old.superseded_at and not old.set_aside:
            span = (old.onset_s, old.offset_s)
            for rest in spans.subtract([span], cuts[old.kind]) if old.kind in cuts else [span]:
                copy_of(old, rest)
    follow_clock(recording)


def _said(recording: Recording) -> set[tuple[object, ...]]:
    return set(recording.annotations.current().values_list("kind", "onset_s", "offset_s"))
