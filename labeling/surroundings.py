"""What is known around a queued window. Times are seconds from its recording's first sample."""

from dataclasses import dataclass
from functools import cached_property

from django.db.models import QuerySet

from analysis import spans
from analysis.active import hours
from analysis.errors import InputError
from analysis.model import stored_target
from analysis.spans import Span
from analysis.targets import PredictionTarget
from labeling.models import Window
from seizureweb.db.prepared import prepared
from seizureweb.modeling.models import Purpose
from seizureweb.recordings.annotations import by_recording
from seizureweb.recordings.marks import marks_from
from seizureweb.recordings.models import Annotation, Recording
from seizureweb.recordings.stay import Stretch, in_each, overlapping_any, recordings_around

# A mark this far off can still move the edges of a seizure, or dispute it.
_MARKS_REACH_S = 600.0


@prepared
def _others_marks(
    window_id: int, recording_id: int, first_s: float, last_s: float
) -> QuerySet[Annotation]:
    marks = Annotation.objects.current().bearing_on_seizures()
    own = Window.annotations.through.objects.filter(window=window_id).values("annotation")
    return marks.filter(overlapping_any([Stretch(recording_id, (first_s, last_s))])).exclude(
        pk__in=own
    )


@dataclass(frozen=True)
class Surroundings:
    window: Window

    @cached_property
    def target(self) -> PredictionTarget | None:
        """None for a detector's window."""
        batch, campaign = self.window.round, self.window.round.campaign
        if campaign.purpose != Purpose.PREDICT:
            return None
        try:
            target = campaign.chosen_method.target()
        except InputError:  # its package has gone, and what was asked can still be answered
            model = batch.model
            target = model.target if model else stored_target({"settings": campaign.settings})
        return target if isinstance(target, PredictionTarget) else None

    @property
    def hour(self) -> Span:
        """One that was queued before windows had hours begins with the window."""
        own_s = self.window.hour_onset_s
        onset_s = self.window.onset_s if own_s is None else own_s
        return (onset_s, max(onset_s + hours.HOUR_S, self.window.offset_s))

    @property
    def searched(self) -> Span:
        """The time in which a seizure bears on the answer."""
        return hours.bearing_on(self.hour, self.target) if self.target else self.window.span

    @cached_property
    def placed(self) -> dict[int, Span]:
        return recordings_around(self.window.recording_id, self.searched)

    @cached_property
    def recorded(self) -> list[Span]:
        recordings = Recording.objects.filter(pk__in=self.placed)
        return spans.merge(
            span for r in recordings for span in spans.shift(r.eeg.spans, self.placed[r.pk][0])
        )

    @cached_property
    def seizures(self) -> list[Span]:
        """Those that a model would learn, but for what this window's own answer says."""
        (reach,) = spans.widen([self.searched], _MARKS_REACH_S, _MARKS_REACH_S)
        near = by_recording(
            mark
            for stretch in in_each(self.placed, reach)
            for mark in _others_marks(self.window.pk, stretch.recording_id, *stretch.span)
        )
        return spans.merge(
            span
            for pk, own in near.items()
            for span in spans.shift(marks_from(own).known_seizures, self.placed[pk][0])
        )

    @property
    def is_answered(self) -> bool:
        """Whether a seizure rules out "no seizure" for the window."""
        near = self.target.near(self.seizures) if self.target else self.seizures
        return spans.overlaps(self.window.span, near)

    def interictal(self, first_found_s: float | None = None) -> list[Span]:
        """What of the hour an answer for all of it makes interictal."""
        if not self.target:
            return []
        return hours.interictal_part(
            self.hour, self.target, self.recorded, self.seizures, first_found_s
        )
