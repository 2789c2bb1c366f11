"""Goes from bed to bed, and scores what each has sent since the last round."""

import logging
import time
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from django.db import Error as DatabaseError
from django.db import transaction
from django.db.models import Count, Max
from django.utils import timezone

from analysis.errors import InputError
from analysis.signal.quality import why_unusable
from seizureweb.db.outages import outage_behind
from seizureweb.live import plain_sql
from seizureweb.live.models import Stream
from seizureweb.live.scoring.ending import end_alarms
from seizureweb.live.scoring.watching import Watch
from seizureweb.modeling.job_kinds import FIND_CANDIDATES
from seizureweb.modeling.models import TrainedModel
from seizureweb.modeling.training import first_day

logger = logging.getLogger(__name__)
_RETRY_S = 10
_END_EVERY_S = 2
_FORGOTTEN_AFTER_S = 600
_FAILED = "Scoring failed. The server's log has the cause."


@dataclass
class _Bed:
    revision: int
    models: list[TrainedModel] = field(default_factory=list)
    models_as_of: object = None
    watches: dict[int, Watch] = field(default_factory=dict)
    refusals: dict[int, tuple[str, float]] = field(default_factory=dict)  # why, and until when
    visited_at: float = 0.0
    behind: bool = False


class Rounds:
    def __init__(self) -> None:
        self._beds: dict[int, _Bed] = {}
        self._ended_at = float("-inf")

    def make_one(self) -> bool:
        """Say whether any bed has more to catch up with."""
        waiting = Stream.objects.filter(unscored=True).select_related("recording").order_by("pk")
        if not (streams := list(waiting)):
            self._forget_idle_beds()
            if time.monotonic() > self._ended_at + _END_EVERY_S:  # a bed may have fallen silent
                self._end_alarms()
            return False
        models_as_of = TrainedModel.objects.aggregate(
            Max("pk"), Count("pk"), Max("activated_at"), Count("evaluation")
        )
        try:
            changes = {stream: self._visit(stream, models_as_of) for stream in streams}
            # Alarms are stored by now, so a crash before this only has them found again.
            with transaction.atomic():
                for stream, changed in changes.items():
                    _save(stream, changed)
        except BaseException:
            self._beds.clear()
            raise
        self._forget_idle_beds()
        self._end_alarms()
        return any(self._beds[stream.pk].behind for stream in streams)

    def _end_alarms(self) -> None:
        end_alarms()
        self._ended_at = time.monotonic()

    def _forget_idle_beds(self) -> None:
        since = time.monotonic() - _FORGOTTEN_AFTER_S
        self._beds = {pk: bed for pk, bed in self._beds.items() if bed.visited_at > since}

    def _visit(self, stream: Stream, models_as_of: object) -> dict[str, Any]:
        """Return the changes to the stream's row."""
        recording, bed = stream.recording, self._beds.get(stream.pk)
        if bed is None or bed.revision != recording.revision:
            bed = self._beds[stream.pk] = _Bed(recording.revision)
        bed.visited_at, bed.behind = time.monotonic(), False
        try:
            if bed.models_as_of != models_as_of:
                _choose_models(stream, bed)
                bed.models_as_of = models_as_of
            unusable = why_unusable(recording.eeg)
        except DatabaseError:
            raise
        except Exception:
            # One bed's trouble must not stop the others. Its `scored_at` falls behind, and shows.
            logger.exception("Stream %s cannot be scored.", stream.pk)
            return {"unscored": False}
        for model in bed.models:
            _advance(stream, bed, model)
        return _status(stream, bed) | {"unusable": unusable}


def _choose_models(stream: Stream, bed: _Bed) -> None:
    patient = stream.recording.patient
    general = first_day.general_detector(patient)
    if bed.models_as_of is None:
        # The job would make it too, but may have to wait for others.
        with suppress(InputError):
            known, general = general, first_day.ensure_general_detector(patient)
            if general != known:
                FIND_CANDIDATES.enqueue(patient)  # for the EEG from before
    bed.models = first_day.active_models(patient)
    if general and not stream.recording.is_clip:
        bed.models.append(general)
    bed.watches = {m.pk: bed.watches[m.pk] for m in bed.models if m.pk in bed.watches}


def _advance(stream: Stream, bed: _Bed, model: TrainedModel) -> None:
    if model.pk in bed.refusals and time.monotonic() < bed.refusals[model.pk][1]:
        return
    try:
        watch = bed.watches.pop(model.pk, None) or Watch(stream, model)
        watch.advance(stream.recording)
        bed.watches[model.pk] = watch
    except DatabaseError:
        raise
    except InputError as error:
        bed.refusals[model.pk] = (str(error), time.monotonic() + _RETRY_S)
    except Exception as error:
        logger.exception("Model %s failed on stream %s.", model.pk, stream.pk)
        bed.refusals[model.pk] = (str(outage_behind(error) or _FAILED), time.monotonic() + _RETRY_S)


def _status(stream: Stream, bed: _Bed) -> dict[str, Any]:
    levels, progress = {}, {}
    for model in bed.models:
        key = str(model.pk)
        if watch := bed.watches.get(model.pk):
            levels[key], progress[key] = watch.shown(), watch.progress()
        else:
            nothing: dict[str, Any] = {"level": None, "trigger": None, "trend": []}
            levels[key] = {**nothing, "missing_channels": [], "refusal": bed.refusals[model.pk][0]}
            progress[key] = stream.progress.get(key, {"scored_s": stream.scored_s})
    duration_s = stream.recording.duration_s
    scored_s = min((watch.scored_s for watch in bed.watches.values()), default=duration_s)
    changes = {"levels": levels, "progress": progress, "scored_s": scored_s}
    bed.behind = scored_s < duration_s - 1e-6
    if not bed.behind:
        changes["scored_at"] = timezone.now()
        changes["unscored"] = any(watch.owes for watch in bed.watches.values())
    return changes


def _save(stream: Stream, changes: dict[str, Any]) -> None:
    now = plain_sql.first(Stream, "id = %s", stream.pk)
    if now and now.received_at != stream.received_at:
        changes["unscored"] = True
    plain_sql.update(Stream, stream.pk, **changes)
