"""One stream, with every model that watches it."""

import logging
import time
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from django.db import Error as DatabaseError
from django.utils import timezone

from analysis.errors import InputError
from analysis.signal.quality import why_unusable
from seizureweb.db.outages import outage_behind
from seizureweb.live.models import Stream
from seizureweb.live.scoring.watching import Watch
from seizureweb.live.turns import PatientBusyError, require_free
from seizureweb.modeling.job_kinds import FIND_CANDIDATES
from seizureweb.modeling.models import TrainedModel
from seizureweb.modeling.training import first_day

logger = logging.getLogger(__name__)
_RETRY_S = 10
_JUDGED_EVERY_S = 3
_FAILED = "Scoring failed. The server's log has the cause."


@dataclass
class Bed:
    patient_id: int
    read_as: object  # its recording's revision and start, on which all that it holds depends
    wait_s: float
    models: list[TrainedModel] = field(default_factory=list)
    models_as_of: object = None
    watches: dict[int, Watch] = field(default_factory=dict)
    refusals: dict[int, tuple[str, float]] = field(default_factory=dict)  # why, and until when
    judged: tuple[float, str] = (float("-inf"), "")  # up to where, and what was wrong
    visited_at: float = 0.0
    behind: bool = False
    saved_as_of: datetime | None = None  # when the latest chunk came that its row accounts for

    def can_rest(self, received_at: datetime) -> bool:
        """Whether it is unscored only for the growth of an alarm, which need not be stored yet."""
        waiting = [watch.may_wait for watch in self.watches.values() if watch.owes]
        return received_at == self.saved_as_of and not self.behind and any(waiting) and all(waiting)

    def is_calm(self, duration_s: float) -> bool:
        """Whether the EEG up to there is too little to raise a new alarm."""
        return bool(self.watches) and all(
            duration_s < w.calm_until_s for w in self.watches.values()
        )

    def can_wait(self, duration_s: float) -> bool:
        up_to_date = self.saved_as_of is not None and not self.behind
        recent = time.monotonic() - self.visited_at < self.wait_s
        return up_to_date and recent and self.is_calm(duration_s)

    def visit(self, stream: Stream, models_as_of: object) -> dict[str, Any] | None:
        """The changes to the stream's row, or None while someone else writes for its patient."""
        self.visited_at, self.behind, self.saved_as_of = time.monotonic(), False, None
        try:
            if self.models_as_of != models_as_of:
                self._choose_models(stream)
                self.models_as_of = models_as_of
            unusable = self._why_unusable(stream)
            for model in self.models:
                self._advance(stream, model)
        except PatientBusyError:
            return None
        except DatabaseError:
            raise
        except Exception:
            # One bed's trouble must not stop the others. Its `scored_at` falls behind, and shows.
            logger.exception("Stream %s cannot be scored.", stream.pk)
            return {"unscored": False}
        return self._status(stream) | {"unusable": unusable}

    def _why_unusable(self, stream: Stream) -> str:
        """It is judged over several seconds anyway."""
        if abs(stream.recording.duration_s - self.judged[0]) >= _JUDGED_EVERY_S:
            self.judged = (stream.recording.duration_s, why_unusable(stream.recording.eeg))
        return self.judged[1]

    def _choose_models(self, stream: Stream) -> None:
        patient = stream.recording.patient
        general = first_day.general_detector(patient)
        if self.models_as_of is None:
            require_free(patient.pk)
            # The job would make it too, but may have to wait for others.
            with suppress(InputError):
                known, general = general, first_day.ensure_general_detector(patient)
                if general != known:
                    FIND_CANDIDATES.enqueue(patient)  # for the EEG from before
        self.models = first_day.active_models(patient)
        if general and not stream.recording.is_clip:
            self.models.append(general)
        self.watches = {m.pk: self.watches[m.pk] for m in self.models if m.pk in self.watches}

    def _advance(self, stream: Stream, model: TrainedModel) -> None:
        if model.pk in self.refusals and time.monotonic() < self.refusals[model.pk][1]:
            return
        try:
            if model.pk not in self.watches:
                self.watches[model.pk] = Watch(stream, model, self.wait_s)
            self.watches[model.pk].advance(stream.recording)
        except (DatabaseError, PatientBusyError):
            raise
        except InputError as error:
            self._refuse(model, str(error))
        except Exception as error:
            logger.exception("Model %s failed on stream %s.", model.pk, stream.pk)
            self._refuse(model, str(outage_behind(error) or _FAILED))

    def _refuse(self, model: TrainedModel, why: str) -> None:
        self.watches.pop(model.pk, None)
        self.refusals[model.pk] = (why, time.monotonic() + _RETRY_S)

    def _status(self, stream: Stream) -> dict[str, Any]:
        levels, progress = {}, {}
        for model in self.models:
            key = str(model.pk)
            if watch := self.watches.get(model.pk):
                levels[key], progress[key] = watch.shown(), watch.progress()
            else:
                nothing: dict[str, Any] = {"level": None, "trigger": None, "trend": []}
                refusal = self.refusals[model.pk][0]
                levels[key] = {**nothing, "missing_channels": [], "refusal": refusal}
                progress[key] = stream.progress.get(key, {"scored_s": stream.scored_s})
        duration_s = stream.recording.duration_s
        scored_s = min((watch.scored_s for watch in self.watches.values()), default=duration_s)
        changes = {"levels": levels, "progress": progress, "scored_s": scored_s}
        self.behind = scored_s < duration_s - 1e-6
        if not self.behind:
            changes["scored_at"] = timezone.now()
            changes["unscored"] = any(watch.owes for watch in self.watches.values())
        return changes
