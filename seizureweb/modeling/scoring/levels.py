"""A model's level for each window of a stay. Only those that may have changed are computed."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import groupby
from typing import Any

import numpy as np

from analysis.alarms import ShareRule
from analysis.arrays import Floats
from analysis.classifiers.stored import PAST_ROWS
from analysis.errors import MissingDataError
from analysis.features import MissingChannelsError
from analysis.streaming import rule_reach_s
from analysis.timeline import Marks, Timeline, Track, place
from seizureweb.jobs.progress import Progress, part, unwatched
from seizureweb.modeling import unused_channels
from seizureweb.modeling.features import feature_files
from seizureweb.modeling.features.listing import Listed, Listing, digest
from seizureweb.modeling.models import TrainedModel
from seizureweb.modeling.scoring import traces
from seizureweb.modeling.training import first_day
from seizureweb.modeling.training.trained_models import load_model
from seizureweb.recordings.annotations import by_recording
from seizureweb.recordings.marks import marks_from
from seizureweb.recordings.models import Annotation, AnnotationQuerySet, Kind, Recording
from seizureweb.storage.sealed_files import DamagedFileError

_ROWS_PER_STEP = 10_240


def in_runs(numbers: Iterable[int]) -> Iterator[range]:
    for _, pairs in groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0]):
        run = [number for _, number in pairs]
        yield range(run[0], run[-1] + 1)


class Levels:
    """Its tracks are the recordings that the model can read, numbered along the patient's axis.

    A track's levels depend on the model, on its own EEG and on so many windows before it. It is
    stale if a digest of those is not the one that its file was written for.
    """

    def __init__(self, model: TrainedModel, afresh: bool = False) -> None:
        self.model, self.fitted = model, load_model(model)
        self.listing = Listing(model.patient_id, None if afresh else model, model.personalized)
        self.outcomes: dict[Listed, dict[str, Any]] = {}  # new fields for each `ScoreTrace`
        self.refused: list[Listed] = []
        self._examples = self.listing.examples()
        self._lacking: dict[str, dict[str, list[str]]] = {}
        self._read: dict[int, Floats] = {}
        self._lay_out(self._accepted())
        fitted, spec = self.fitted, self.fitted.spec
        # The first windows are smoothed and judged together with those before them.
        self._lead_s = fitted.smoothing_s + rule_reach_s(fitted)
        self._past_rows = PAST_ROWS + int(self._lead_s / min(spec.step_s, spec.window_s)) + 1
        self.links = self._links()
        self._firsts = self._first_depended_on()
        self.inputs = self._inputs()
        self.stale = [n for n, own in enumerate(self.tracks) if not self._is_stored(n, own)]

    def _accepted(self) -> list[Listed]:
        refusals = {}
        accepted: list[Listed] = []
        for layout, example in self._examples.items():
            try:
                self.fitted.spec.require(example.eeg.eeg_channels)
            except MissingChannelsError as error:
                refusals[layout] = str(error)
        for listed in self.listing.recordings:
            why = refusals.get(listed.basis.layout, "")
            (self.refused if why else accepted).append(listed)
            if why and why != listed.refusal:
                self._note(listed, "", why)
        if not accepted:
            raise MissingDataError("No recording has the channels that this model requires.")
        return accepted

    def _lay_out(self, accepted: list[Listed]) -> None:
        starts = [None if listed.is_clip else listed.start for listed in accepted]
        offsets_s = place(starts, [listed.duration_s for listed in accepted])
        placed = sorted(zip(offsets_s, accepted, strict=True), key=lambda pair: pair[0])
        self.tracks = [listed for _, listed in placed]
        self.offsets_s = [at_s for at_s, _ in placed]
        self.ends_s = [at_s + listed.duration_s for at_s, listed in placed]
        unmet = [listed for listed in self.tracks if not listed.basis.scores]
        for listed, row in zip(unmet, self.listing.rows(unmet), strict=True):
            listed.basis.windows = len(self.fitted.spec.starts_s(row.eeg.segments))

    def _with_artifacts(self) -> AnnotationQuerySet:
        """All marks of the recordings that have an artifact, since others can put that in doubt."""
        current = Annotation.objects.current().filter(recording__patient=self.model.patient_id)
        marked = current.filter(kind=Kind.ARTIFACT).values("recording")
        return (
            current.filter(recording__in=marked) if self.fitted.drops_artifacts else current.none()
        )

    def _links(self) -> list[str]:
        """What each track gives to its own levels and to later ones."""
        marks = defaultdict(list)
        rows = self._with_artifacts().order_by("pk")
        for recording_id, *mark in rows.values_list("recording", "pk", "onset_s", "offset_s"):
            marks[recording_id].append(mark)
        before_s = [self.offsets_s[0], *self.ends_s]
        return [
            f"{own.pk} {own.basis.eeg} {own.is_clip} {at_s - end_s:.4f} {marks.get(own.pk)};"
            for own, at_s, end_s in zip(self.tracks, self.offsets_s, before_s, strict=False)
        ]

    def _first_depended_on(self) -> list[int]:
        before = np.cumsum([0, *(listed.basis.windows for listed in self.tracks)])[:-1]
        firsts = np.searchsorted(before, before - self._past_rows, side="right") - 1
        return list(firsts.clip(0).tolist())

    def _inputs(self) -> list[str]:
        rule = self.fitted.rule
        itself = digest(json.dumps(self.model.description, sort_keys=True), self.fitted.spec.key)
        # Fixed blocks count from the stay's first sample, which an earlier file moves.
        block_s = rule.span_s if isinstance(rule, ShareRule) and rule.fixed_blocks else 0
        return [
            digest(itself, block_s and round(at_s % block_s, 4), "".join(self.links[first : n + 1]))
            for n, (first, at_s) in enumerate(zip(self._firsts, self.offsets_s, strict=True))
        ]

    def _is_stored(self, track: int, listed: Listed) -> bool:
        """A job that was stopped can have replaced the file, and left the row as it was."""
        if listed.basis.scores != self.inputs[track] or not listed.path:
            return False
        return traces.checksum_of(listed.path) == listed.basis.checksum

    def needed(self) -> list[Recording]:
        """Those whose features `compute` may read."""
        tracks = {n for stale in self.stale for n in range(self._firsts[stale], stale + 1)}
        return self.listing.rows(self.tracks[n] for n in sorted(tracks))

    def compute(self, progress: Progress = unwatched) -> None:
        stale = self.listing.rows(self.tracks[n] for n in self.stale)
        feature_files.extract_all(stale, self.fitted.spec, part(progress, 0, 0.6))
        done, each = 0.6, 0.4 / max(1, len(self.stale))
        for run in in_runs(self.stale):
            self._score(run, part(progress, done, done + each * len(run)))
            done += each * len(run)

    def of(self, track: int) -> Floats:
        """(2, windows): each window's end in its recording, and its level."""
        if track not in self._read:
            with suppress(FileNotFoundError, DamagedFileError):
                self._read[track] = traces.read_scored_whole(self.tracks[track].path)
        if track not in self._read:
            self._score(range(track, track + 1))
        return self._read[track]

    def _score(self, run: range, progress: Progress = unwatched) -> None:
        fitted, first = self.fitted, self._firsts[run.start]
        recordings = self.listing.rows(self.tracks[first : run.stop])
        timeline = self._timeline(recordings, first, run.start)
        rows = fitted.scorable(timeline)
        rows = rows[timeline.end_s[rows] >= self.offsets_s[run.start] - self._lead_s]
        log_odds: list[Floats] = [np.empty(0)]
        for done in range(0, len(rows), _ROWS_PER_STEP):
            log_odds.append(fitted.log_odds(timeline, rows[done : done + _ROWS_PER_STEP]))
            progress(done / len(rows))
        end_s = timeline.end_s[rows]
        scored = fitted.smooth(timeline.start_s[rows], end_s, np.concatenate(log_odds))
        levels = fitted.rule.level(end_s, scored.scores, scored.positive)
        for track in run:
            listed, within = self.tracks[track], timeline.rows_of(track - first)
            own = slice(*np.searchsorted(rows, [within.start, within.stop]))
            self._read[track] = np.stack([end_s[own] - self.offsets_s[track], levels[own]])
            path = traces.write(self.model, recordings[track - first], *self._read[track])
            listed.basis.scores = self.inputs[track]
            listed.basis.checksum = traces.checksum_of(path)
            self._note(listed, path, "")

    def _timeline(self, recordings: list[Recording], first: int, first_scored: int) -> Timeline:
        spec, tracks = self.fitted.spec, []
        marks = by_recording(self._with_artifacts().filter(recording__in=recordings))
        columns = len(spec.names)
        for track, row in enumerate(recordings, first):
            starts_s = spec.starts_s(row.eeg.segments)
            features = (
                feature_files.WhenRead(row, spec, (len(starts_s), columns))
                if track < first_scored
                else feature_files.features_of(row, spec)
            )
            own = Marks(artifacts=marks_from(marks[row.pk]).artifacts if row.pk in marks else [])
            tracks.append(Track("", row.start, row.eeg.spans, own, starts_s, features, row.is_clip))
        return Timeline(tracks, spec.window_s, self.offsets_s[first : first + len(tracks)])

    def _note(self, listed: Listed, path: str, refusal: str) -> None:
        if (layout := listed.basis.layout) not in self._lacking:
            example = self._examples[layout]
            missing = [] if refusal else first_day.missing_channels(self.fitted, example)
            unused = unused_channels.of_model(self.model, [example.eeg.channels])
            self._lacking[layout] = {"missing_channels": missing, "unused_channels": unused}
        self.outcomes[listed] = {"path": path, "refusal": refusal, **self._lacking[layout]}
