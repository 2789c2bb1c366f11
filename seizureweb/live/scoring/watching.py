"""One model on one stream: where it resumes, and what it leaves in the database."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from analysis.alarms import Alarm as Found
from analysis.spans import Span
from analysis.streaming import Follower, Placed, Update, rule_reach_s
from analysis.timeline import CLOCK_SLACK_S, place
from seizureweb.live.models import Stream
from seizureweb.live.scoring import alarming
from seizureweb.live.scoring.backlog import Backlog
from seizureweb.live.turns import our_turn
from seizureweb.modeling import unused_channels
from seizureweb.modeling.features import feature_files
from seizureweb.modeling.features.patient_data import StoredPatient
from seizureweb.modeling.models import Purpose, TrainedModel
from seizureweb.modeling.scoring import crossing, traces
from seizureweb.modeling.training.first_day import missing_channels
from seizureweb.modeling.training.trained_models import load_model
from seizureweb.recordings.models import Recording

_TURN_S = 120  # of signal, so that a bed that catches up does not hold back the others
_RESUMED_EARLY_S = 120
# Scoring goes back for a chunk later than this only once such chunks have paused.
_VERY_LATE_S, _PAUSE_S = 300, 3
_TREND_S, _TREND_STEP_S = 600, 5


class Watch:
    """All it holds can be lost: a new one resumes from the stream's `progress`."""

    def __init__(self, stream: Stream, model: TrainedModel, wait_s: float) -> None:
        self.model, self._fitted = model, load_model(model)
        spec, recording = self._fitted.spec, stream.recording
        spec.require(recording.eeg.eeg_channels)
        self._without = {
            "missing_channels": missing_channels(self._fitted, recording),
            "unused_channels": unused_channels.of_model(model, [recording.eeg.channels]),
        }
        # A model that is new to the stream takes over from now. A job scores the past.
        progress = stream.progress.get(str(model.pk), {"scored_s": stream.scored_s})
        self.scored_s: float = progress["scored_s"]
        self._end_position: int | None = progress.get("extent")
        self._seen_s = self.scored_s
        self._owed_s: float | None = progress.get("owed_s")
        self._late_at = -np.inf
        self._follower: Follower | None = None
        self._offset_s = self._head_start_s = 0.0
        self._axis: list[tuple[float, Recording]] = []  # from this recording's first sample
        self._artifacts: Sequence[Span] = ()
        self._backlog = Backlog(wait_s)
        shown = stream.levels.get(str(model.pk), {})
        self._level: float | None = shown.get("level")
        self._trend: list[list[float]] = shown.get("trend", [])

    @property
    def owes(self) -> bool:
        return self._owed_s is not None or bool(self._backlog)

    @property
    def may_wait(self) -> bool:
        return self._owed_s is None and self._backlog.may_wait()

    @property
    def calm_until_s(self) -> float:
        return self._follower.calm_until_s if self._follower else 0.0

    def progress(self) -> dict[str, Any]:
        return {"scored_s": self.scored_s, "extent": self._end_position, "owed_s": self._owed_s}

    def shown(self) -> dict[str, Any]:
        return {
            "level": self._level,
            "trigger": self._fitted.operating_point,
            "trend": self._trend,
            **self._without,
            "refusal": "",
        }

    def advance(self, recording: Recording) -> None:
        self._notice_late_chunks(recording)
        follower = self._follower = self._follower or self._resume(recording)
        features = feature_files.on_demand(recording, self._fitted.spec)
        now = Placed(self._offset_s, recording.eeg.segments, features, self._artifacts)
        update = follower.advance(now, _TURN_S + self._head_start_s)
        self._head_start_s = 0.0
        if len(update.end_s):
            self._backlog.add(update.alarms)
            traces.append(traces.path_of(self.model, recording), update.end_s, update.levels)
            self._show(update)
        if self._backlog and not (recording.growing and self._backlog.may_wait()):
            self._store(self._backlog.alarms, recording)
            self._backlog.mark_stored()
        if not recording.growing:
            traces.drop_redundant_live(traces.path_of(self.model, recording))
        self.scored_s = follower.scored_s  # only now, as a new follower resumes from here

    def _store(self, found: list[Found], recording: Recording) -> None:
        if self.model.purpose == Purpose.DETECT:
            own = (alarm for alarm in found if alarm.offset_s > 0)
            found = [crossing.by_the_clock(alarm, self._axis, recording) for alarm in own]
        if found:
            alarming.keep(recording, self.model, found)

    def _notice_late_chunks(self, recording: Recording) -> None:
        source, rate_hz = recording.streamed, recording.eeg.channels[0].rate_hz
        assert source
        first = None if self._end_position is None else source.first_since(self._end_position)
        if first is not None and first / rate_hz < self._seen_s - 0.5 / rate_hz:
            owed_s = self.scored_s if self._owed_s is None else self._owed_s
            self._owed_s = min(owed_s, first / rate_hz)
            self._follower, self._late_at = None, time.monotonic()
        self._end_position, self._seen_s = source.end_position, recording.duration_s
        if self._owed_s is not None and (
            self.scored_s - self._owed_s < _VERY_LATE_S
            or time.monotonic() - self._late_at > _PAUSE_S
        ):
            self.scored_s, self._owed_s, self._follower = self._owed_s, None, None

    def _resume(self, recording: Recording) -> Follower:
        """From before any alarm that may still go on, so that it is found again whole."""
        fitted, spec = self._fitted, self._fitted.spec
        from_s = self.scored_s - rule_reach_s(fitted) - _RESUMED_EARLY_S
        stored = recording.alarms.standing().filter(purpose=self.model.purpose, live=True)
        for onset_s, offset_s in stored.order_by("-offset_s").values_list("onset_s", "offset_s"):
            if offset_s >= from_s:
                from_s = min(from_s, onset_s - spec.step_s)
        if self.model.purpose == Purpose.DETECT:
            earlier_alarms = crossing.alarms_beside(recording, (from_s, max(from_s, 0.0)))
            onsets_s = (crossing.counted_from(row, recording).onset_s for row in earlier_alarms)
            from_s = min([from_s, *(at_s - spec.step_s - CLOCK_SLACK_S for at_s in onsets_s)])
        else:
            from_s = max(0.0, from_s)
        self._head_start_s = max(0.0, self.scored_s - max(0.0, from_s))
        self._backlog.clear()

        patient = StoredPatient(recording.patient, clips=self.model.personalized)
        rows = [recording if row.pk == recording.pk else row for row in patient.accepted(spec)]
        offsets_s = place(
            [None if row.is_clip else row.start for row in rows], [row.duration_s for row in rows]
        )
        placed = {
            row.pk: Placed(
                offset_s,
                row.eeg.segments,
                feature_files.on_demand(row, spec),
                patient.recordings[str(row.pk)].marks.artifacts if fitted.drops_artifacts else (),
            )
            for row, offset_s in zip(rows, offsets_s, strict=True)
        }
        own = placed[recording.pk]
        self._offset_s, self._artifacts = own.offset_s, own.artifacts
        earlier = [other for other in placed.values() if other.offset_s < own.offset_s]
        earlier.sort(key=lambda other: other.offset_s)
        axis = ((placed[row.pk].offset_s - own.offset_s, row) for row in rows)
        self._axis = sorted((pair for pair in axis if pair[0] <= 0), key=lambda pair: pair[0])

        outcome = {"path": traces.path_of(self.model, recording), "refusal": ""}
        with our_turn(recording.patient_id):
            self.model.traces.update_or_create(
                recording=recording, defaults={**outcome, **self._without}
            )
        return Follower(fitted, fitted.target, earlier, from_s)

    def _show(self, update: Update) -> None:
        """The trend has the highest level of every few seconds, so that no peak is lost."""
        since_s = update.end_s[-1] - _TREND_S
        trend = [pair for pair in self._trend if since_s < pair[0] < update.end_s[0]]
        recent = update.end_s > since_s
        for end_s, level in np.column_stack([update.end_s, update.levels])[recent].tolist():
            if trend and trend[-1][0] // _TREND_STEP_S == end_s // _TREND_STEP_S:
                level = max(level, trend.pop()[1])
            trend.append([round(end_s, 2), round(level, 3)])
        self._level, self._trend = round(float(update.levels[-1]), 3), trend
