"""For an alarm: the channels that drove it, and the patient's most similar judged events."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from django.db.models import QuerySet

from analysis import spans
from analysis.arrays import Floats
from analysis.errors import MissingPackageError
from analysis.explanation import channel_shares, similarities
from analysis.features import FeatureSpec
from analysis.model import Model
from analysis.timeline import FeatureRows
from seizureweb.modeling.actions import queue_dropped_features
from seizureweb.modeling.features import feature_files
from seizureweb.modeling.models import ERASED, Alarm, AlarmState
from seizureweb.modeling.scoring import crossing
from seizureweb.modeling.training.trained_models import load_model
from seizureweb.recordings.models import Recording, Seizure
from seizureweb.recordings.seizures.record import seizures_of
from seizureweb.recordings.stay import stretches_of
from seizureweb.review.alarms import similar

_MAX_WINDOWS, _BACKGROUND_WINDOWS, _LATEST = 40, 500, 200
_MIN_BACKGROUND_WINDOWS, _MAX_NEIGHBOURS = 5, 12


class _Features:
    """Only stored ones: nobody waits for an extraction in the middle of a review."""

    def __init__(self, spec: FeatureSpec) -> None:
        self.spec = spec
        self._open: dict[Recording, tuple[Floats, Floats | FeatureRows]] = {}

    def of(self, recording: Recording, span: spans.Span, most: int = _MAX_WINDOWS) -> Floats | None:
        return self.of_each(recording, [(span, most)])

    def of_each(self, recording: Recording, wanted: list[tuple[spans.Span, int]]) -> Floats | None:
        """Evenly spread windows of each span, up to the number beside it."""
        if recording not in self._open:
            if feature_files.missing_chunks(recording, self.spec):
                return None
            starts_s = self.spec.starts_s(recording.eeg.segments)
            self._open[recording] = starts_s, feature_files.features_of(recording, self.spec)
        starts_s, features = self._open[recording]
        edges_s = np.array([span for span, _ in wanted]) - self.spec.window_s / 2
        rows: list[int] = []
        for (first, stop), (_, most) in zip(
            starts_s.searchsorted(edges_s).tolist(), wanted, strict=True
        ):
            taken = min(most, stop - first)
            rows += (first + n * (stop - 1 - first) // max(1, taken - 1) for n in range(taken))
        return np.asarray(features[np.array(rows)]) if rows else None

    def across_files(self, recording: Recording, span: spans.Span) -> Floats | None:
        if span[1] <= recording.duration_s:
            return self.of(recording, span)
        own = {stretch.recording_id: stretch.span for stretch in stretches_of(recording.pk, span)}
        parts = [
            self.of(holder, own[holder.pk], _share(_MAX_WINDOWS, own[holder.pk], span[1] - span[0]))
            for holder in Recording.objects.filter(pk__in=own)
        ]
        return _stacked(parts)


def _share(windows: int, span: spans.Span, total_s: float) -> int:
    return 1 + round(windows * (span[1] - span[0]) / total_s)


def _stacked(parts: list[Floats | None]) -> Floats | None:
    found = [part for part in parts if part is not None]
    return np.vstack(found) if found else None


def why(alarm: Alarm) -> dict[str, Any]:
    """Events are compared by the model's features, or where those are lacking, by the signal."""
    patient, itself = alarm.recording.patient, stretches_of(alarm.recording_id, alarm.span)
    explained = _Explained.of(alarm)

    def most_similar(rows: QuerySet[Seizure] | QuerySet[Alarm]) -> list[dict[str, Any]]:
        others = [
            row
            for row in rows.prefetch_related("recording__patient").order_by("-pk")[:_LATEST]
            if not spans.overlaps(
                (row.onset_s, row.offset_s),
                [s.span for s in itself if s.recording_id == row.recording_id],
            )
        ]
        if not others:
            return []
        ranked = (explained and explained.ranked(others)) or similar.by_signal(alarm, others)
        return [similar.as_json(*pair) for pair in ranked[: similar.SHOWN]]

    shares = explained.shares(alarm) if explained else {}
    rejected = Alarm.objects.filter(recording__patient=patient, state=AlarmState.REJECTED)
    return {
        "channels": [{"name": name, "share": share} for name, share in shares.items() if share],
        "seizures": most_similar(seizures_of(patient)),
        "rejected": most_similar(rejected),
    }


@dataclass(frozen=True)
class _Explained:
    model: Model
    features: _Features
    event: Floats
    background: Floats

    @classmethod
    def of(cls, alarm: Alarm) -> "_Explained | None":
        if alarm.model is None or alarm.model.method == ERASED:
            return None
        try:
            model, recording = load_model(alarm.model), alarm.recording
        except MissingPackageError:
            return None
        features = _Features(model.spec)
        if (event := features.across_files(recording, alarm.span)) is None:
            if not recording.growing and feature_files.missing_chunks(recording, model.spec):
                queue_dropped_features(recording.patient, model.spec)
            return None
        background = _background(alarm, features)
        return None if background is None else cls(model, features, event, background)

    def shares(self, alarm: Alarm) -> dict[str, float]:
        # The windows that raised it: by its end, a seizure has spread to every channel.
        first = self.features.across_files(alarm.recording, (alarm.onset_s, alarm.raised_s))
        return channel_shares(self.model, self.event if first is None else first, self.background)

    def ranked(self, rows: list[Any]) -> list[tuple[float, Any]]:
        each = ((r, self.features.across_files(r.recording, (r.onset_s, r.offset_s))) for r in rows)
        found = {row: windows for row, windows in each if windows is not None}
        likeness = similarities(self.event, list(found.values()), self.background)
        return sorted(zip(likeness, found, strict=True), key=lambda pair: -pair[0])


def _background(alarm: Alarm, features: _Features) -> Floats | None:
    """Calm windows of its recording, or if the alarm leaves too few, of the nearest others too."""
    found: list[Floats | None] = []
    for recording in _nearest_first(alarm.recording):
        found.append(_calm_in(recording, alarm, features))
        if sum(len(part) for part in found if part is not None) >= _MIN_BACKGROUND_WINDOWS:
            break
    return _stacked(found)


def _nearest_first(recording: Recording) -> Iterator[Recording]:
    yield recording
    ids = list(recording.patient.recordings.values_list("pk", flat=True))
    own = ids.index(recording.pk)
    for _, pk in sorted((abs(n - own), pk) for n, pk in enumerate(ids))[1 : 1 + _MAX_NEIGHBOURS]:
        yield from Recording.objects.filter(pk=pk)


def _calm_in(recording: Recording, alarm: Alarm, features: _Features) -> Floats | None:
    """Windows clear of its alarms and seizures."""
    raised = (
        recording.alarms.standing().filter(purpose=alarm.purpose).values_list("onset_s", "offset_s")
    )
    entering = [
        crossing.counted_from(other, recording).span
        for other in crossing.alarms_running_into(recording)
    ]
    parts = recording.seizure_parts.filter(seizure__in=seizures_of(recording.patient))
    busy = [*raised, *entering, *parts.values_list("onset_s", "offset_s")]
    busy += [alarm.span] if recording == alarm.recording else []
    quiet = spans.subtract(recording.eeg.spans, busy)
    total_s = spans.total_s(quiet)
    return features.of_each(
        recording, [(span, _share(_BACKGROUND_WINDOWS, span, total_s)) for span in quiet]
    )
