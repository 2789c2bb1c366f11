"""A patient's recordings, and what a model's scores of each rest on, without reading them all."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime

from analysis.errors import InputError
from analysis.io import Channel
from seizureweb.modeling.models import ScoreTrace, TrainedModel
from seizureweb.recordings.models import Recording

_FACTS = ("pk", "start", "is_clip", "duration_s", "recorded_s", "revision", "growing")


def digest(*facts: object) -> str:
    return hashlib.blake2b(repr(facts).encode(), digest_size=12).hexdigest()


@dataclass(slots=True)
class Basis:
    """`ScoreTrace.basis`. Nothing invalidates it: each job compares it with how things are now."""

    eeg: str = ""  # the state of the recording, for which the rest holds
    layout: str = ""  # equal for recordings with the same channels
    windows: int = 0
    scores: str = ""  # a digest of all that its levels came from
    checksum: str = ""  # of the file that those were written to
    alarms: str = ""  # a digest of all that its alarm rows were last brought in line with
    raised: int = 0  # how many of the model's alarms begin in it


@dataclass(slots=True, eq=False)
class Listed:
    pk: int
    start: datetime | None
    is_clip: bool
    duration_s: float
    basis: Basis
    path: str = ""
    refusal: str = ""


def _listed(
    pk: int, start: datetime | None, is_clip: bool, duration_s: float, *state: object
) -> Listed:
    """Samples are only ever added, and a correction of channels counts up the revision."""
    return Listed(pk, start, is_clip, duration_s, Basis(" ".join(map(str, (duration_s, *state)))))


def _layout_of(channels: Iterable[Channel]) -> str:
    """Files differ in length and scale, which decide nothing about what a model can read."""
    alike = (replace(c, samples=0, gain=1, uv_per_unit=bool(c.uv_per_unit)) for c in channels)
    return digest(*alike)


class Listing:
    """Whole rows are read for the recordings that `model` has not met as they are now."""

    def __init__(self, patient_id: int, model: TrainedModel | None, clips: bool) -> None:
        self._stored = Recording.objects.filter(patient=patient_id, is_clip__in={False, clips})
        self._rows: dict[int, Recording] = {}
        listed, unknown = {}, []
        traces = ScoreTrace.objects.filter(model=model).values_list(
            "recording", "basis", "path", "refusal"
        )
        known = {trace[0]: trace[1:] for trace in traces} if model else {}
        for facts in self._stored.values_list(*_FACTS):
            listed[facts[0]] = own = _listed(*facts)
            basis, own.path, own.refusal = known.get(own.pk, ({}, "", ""))
            if basis.get("eeg") == own.basis.eeg and not facts[-1]:
                own.basis = Basis(**basis)
            else:
                unknown.append(own)
        for row in self.rows(unknown):  # a stream has grown since it was listed, as a rule
            listed[row.pk] = own = _listed(*(getattr(row, name) for name in _FACTS))
            own.basis.layout = _layout_of(row.eeg.channels)
        self.recordings = list(listed.values())

    def rows(self, wanted: Iterable[Listed]) -> list[Recording]:
        ids = [listed.pk for listed in wanted]
        if lacking := set(ids) - self._rows.keys():
            self._rows |= self._stored.order_by().in_bulk(lacking)
            if lacking - self._rows.keys():
                raise InputError("A recording was removed meanwhile. Try again.")
        return [self._rows[pk] for pk in ids]

    def examples(self) -> dict[str, Recording]:
        """One recording of each layout."""
        latest = {listed.basis.layout: listed for listed in self.recordings}
        return dict(zip(latest, self.rows(latest.values()), strict=True))
