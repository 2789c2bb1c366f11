"""A campaign's windows on a timeline: those that it may ask about, and those it has labeled."""

import numpy as np

from analysis import spans
from analysis.active.hours import HOUR_S, answerable
from analysis.arrays import Ints
from analysis.base import Method
from analysis.spans import Span
from analysis.targets import UNKNOWN, PredictionTarget
from labeling.models import Answer, Campaign, Window, WindowState
from seizureweb.modeling.features.patient_data import PatientData
from seizureweb.recordings.models import Kind


def _origins_s(data: PatientData) -> dict[int, float]:
    return {r.pk: at for r, at in zip(data.recordings, data.timeline.offsets_s, strict=True)}


def pool_of(campaign: Campaign, method: Method, data: PatientData) -> Ints:
    """Windows of no known class that touch no annotation and no earlier question.

    Reviewed time is an annotation, so nothing that is tested on is ever asked about.
    """
    timeline, target, origins_s = data.timeline, method.target(), _origins_s(data)
    taken, free = list(timeline.marks.annotated), method.labels(timeline).classes == UNKNOWN
    asked = Window.objects.filter(
        round__campaign__purpose=campaign.purpose, recording__in=origins_s
    )
    for window in asked:
        taken += spans.shift(_asked_about(window), origins_s[window.recording_id])
    if isinstance(target, PredictionTarget):
        taken += target.near(timeline.timed_seizures)
        free &= answerable(timeline, target)
    return np.flatnonzero(free & ~spans.touching(taken, timeline.start_s, timeline.end_s))


def _asked_about(window: Window) -> list[Span]:
    """An hour that nobody could decide, or that waits to be, is not asked about again."""
    waits = window.state in (WindowState.OPEN, WindowState.DISPUTED)
    if window.hour_onset_s is None or not (waits or window.answer == Answer.UNSURE):
        return [window.span]
    return [window.span, (window.hour_onset_s, window.hour_onset_s + HOUR_S)]


def labeled_count(campaign: Campaign, method: Method, data: PatientData) -> int:
    """How many of the timeline's windows have their class from the campaign's answers."""
    timeline, target = data.timeline, method.target()
    links = Window.annotations.through.objects.filter(window__round__campaign=campaign)
    own = set(links.values_list("annotation", flat=True))
    decided: list[Span] = []
    for recording_id, origin_s in _origins_s(data).items():
        for annotation in data.patient.annotations.get(recording_id, []):
            if own.intersection((annotation.pk, annotation.continues_id)):
                decided += (span := spans.shift([annotation.span], origin_s))
                if annotation.kind == Kind.SEIZURE and isinstance(target, PredictionTarget):
                    decided += target.near(span)
    labels, start_s, end_s = method.labels(timeline), timeline.start_s, timeline.end_s
    known = (labels.classes != UNKNOWN) & ~labels.reviewed
    return int(np.sum(known & spans.inside(decided, start_s, end_s)))
