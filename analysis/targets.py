"""What a model is asked to tell apart: the class of each window, by purpose."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np

from analysis import spans
from analysis.arrays import Ints, Mask
from analysis.errors import NewerFormatError
from analysis.spans import Span
from analysis.timeline import Timeline

DETECTION, PREDICTION = "detection", "prediction"
NEGATIVE, POSITIVE, UNKNOWN = 0, 1, -1
# A longer preictal or interictal mark is sampled, as reviewed time is. Whole hours would add up
# to more than a kernel machine can hold.
_MAX_SELECTED_WINDOWS = 5


@dataclass(frozen=True)
class WindowLabels:
    """What is known about each window of a timeline.

    Attributes
    ----------
    classes
        (windows,) 0 for negative, 1 for positive and -1 for unknown.
    reviewed
        (windows,) those in reviewed time: the only ones that may be tested.
    selected
        (windows,) those that a model picked and a person judged. Sampling never drops them.
    """

    classes: Ints
    reviewed: Mask
    selected: Mask


def _classes(positive: Mask, negative: Mask) -> Ints:
    return np.select([positive, negative], [POSITIVE, NEGATIVE], UNKNOWN).astype(np.int8)


@dataclass(frozen=True)
class DetectionTarget:
    """Seizure against everything else that was read, the minutes after a seizure included."""

    purpose: ClassVar[str] = DETECTION
    class_names: ClassVar[tuple[str, str]] = ("seizure-free", "seizure")

    def label(self, timeline: Timeline) -> WindowLabels:
        """Mark as seizure each window that lies in one: by half in reviewed time, else wholly.

        Parameters
        ----------
        timeline
            The windows, with their marks.
        """
        marks, windows = timeline.marks, (timeline.start_s, timeline.end_s)
        reviewed = spans.inside(marks.reviewed, *windows)
        background = spans.inside(marks.selected_background, *windows)
        # Outside reviewed time, nobody has said what the rest of a straddling window holds.
        seizure = np.where(
            reviewed,
            spans.mostly_inside(marks.known_seizures, *windows),
            spans.inside(marks.known_seizures, *windows),
        )
        selected = background | spans.inside(marks.selected_seizures, *windows)
        marked = spans.inside([*marks.preictal, *marks.interictal], *windows)
        marked &= ~spans.touching(marks.known_seizures, *windows)
        return WindowLabels(_classes(seizure, reviewed | background | marked), reviewed, selected)

    def episodes(self, seizures: list[Span]) -> list[Span]:
        """Stretches that a fold must not split: seizures under 30 minutes apart.

        Parameters
        ----------
        seizures
            (onset, offset) in seconds from any one origin, which the result keeps.
        """
        return spans.merge(seizures, closer_than_s=30 * 60)

    def needs(self, value: int) -> str:
        """A sentence for the user on the EEG that gives a class.

        Parameters
        ----------
        value
            1 for seizure, 0 for seizure-free.
        """
        if value == POSITIVE:
            return "That takes a marked seizure at least as long as the method's window."
        return (
            "That takes EEG outside seizures that is marked as reviewed, by a seizure list or in "
            "the viewer."
        )


@dataclass(frozen=True)
class PredictionTarget:
    """The time before a seizure against time far from any. Preictal time ends at the horizon.

    Attributes
    ----------
    preictal_s
        Seconds of preictal time before each seizure's horizon.
    horizon_s
        Seconds by which an alarm must precede the onset.
    occurrence_s
        Seconds after the horizon within which the seizure must then begin.
    postictal_s
        Seconds after a seizure's end that belong to neither class.
    margin_s
        Seconds before preictal time that are not interictal.
    """

    purpose: ClassVar[str] = PREDICTION
    class_names: ClassVar[tuple[str, str]] = ("interictal", "preictal")

    preictal_s: float = 35 * 60
    horizon_s: float = 5 * 60
    occurrence_s: float = 35 * 60
    postictal_s: float = 30 * 60
    margin_s: float = 60 * 60

    def label(self, timeline: Timeline) -> WindowLabels:
        """Mark windows as preictal or interictal. Those that are not wholly either are unknown.

        Parameters
        ----------
        timeline
            The windows, with their marks.
        """
        marks, windows = timeline.marks, (timeline.start_s, timeline.end_s)
        seizures = timeline.timed_seizures
        reviewed = spans.inside(marks.reviewed, *windows)
        lead_s = self.horizon_s + self.preictal_s
        before = [(onset - lead_s, onset - self.horizon_s) for onset, _ in seizures]
        preictal = spans.subtract(
            [*before, *marks.preictal],
            [*marks.known_seizures, *spans.widen(seizures, 0, self.postictal_s)],
        )
        # Having read a clip says nothing about how far it is from a seizure.
        interictal = (reviewed & ~timeline.in_clip) | spans.inside(marks.interictal, *windows)
        excluded = [*self.near(seizures), *marks.known_seizures, *marks.preictal]
        interictal &= ~spans.touching(excluded, *windows)
        classes = _classes(spans.inside(preictal, *windows), interictal)
        longest_s = _MAX_SELECTED_WINDOWS * timeline.window_s
        brief = [s for s in (*marks.preictal, *marks.interictal) if s[1] - s[0] <= longest_s]
        asked = spans.inside(brief, *windows) & ~reviewed
        return WindowLabels(classes, reviewed, asked & ~timeline.in_clip)

    def near(self, seizures: list[Span]) -> list[Span]:
        """The time around seizures that is never interictal.

        Parameters
        ----------
        seizures
            (onset, offset) in seconds from any one origin, which the result keeps.
        """
        before_s = self.horizon_s + self.preictal_s + self.margin_s
        return spans.widen(seizures, before_s, self.postictal_s)

    def episodes(self, seizures: list[Span]) -> list[Span]:
        """Stretches that a fold must not split: each seizure's preictal to postictal time.

        Parameters
        ----------
        seizures
            (onset, offset) in seconds from any one origin, which the result keeps.
        """
        return spans.merge(
            spans.widen(seizures, self.horizon_s + self.preictal_s, self.postictal_s)
        )

    def needs(self, value: int) -> str:
        """A sentence for the user on the EEG that gives a class.

        Parameters
        ----------
        value
            1 for preictal, 0 for interictal.
        """
        lead_min, after_min = (self.horizon_s + self.preictal_s) / 60, self.postictal_s / 60
        if value == POSITIVE:
            return (
                f"That takes EEG recorded {lead_min:g} to {self.horizon_s / 60:g} minutes before a "
                f"marked seizure and over {after_min:g} minutes after any other, or preictal clips."
            )
        return (
            f"That takes reviewed EEG with no seizure in the {after_min:g} minutes before it or "
            f"the {lead_min + self.margin_s / 60:g} minutes after it, or interictal clips."
        )


Target = DetectionTarget | PredictionTarget
_BY_PURPOSE: dict[str, type[Target]] = {DETECTION: DetectionTarget, PREDICTION: PredictionTarget}


def target_to_json(target: Target) -> dict[str, Any]:
    return {"purpose": target.purpose, **asdict(target)}


def target_from_json(stored: Mapping[str, Any]) -> Target:
    times_s = dict(stored)
    if (purpose := times_s.pop("purpose")) not in _BY_PURPOSE:
        raise NewerFormatError("This model")
    return _BY_PURPOSE[purpose](**times_s)
