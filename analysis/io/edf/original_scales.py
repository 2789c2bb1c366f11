"""The calibration of samples that came as EDF. Written with it again, they keep every bit."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation

from analysis.io.edf import filled_gaps
from analysis.io.edf.header import SignalHeader
from analysis.io.edf.reader import open_edf_source
from analysis.io.joined import JoinedSource
from analysis.io.limits import NO_LIMITS
from analysis.io.recording import Recording

_FIELD_CHARACTERS = 8


@dataclass(frozen=True)
class Scale:
    physical: tuple[str, str]
    digital: tuple[int, int]


def original_scales(recording: Recording, factors: Mapping[int, float]) -> dict[int, Scale]:
    """By channel id, for those whose scale a header can state once it is multiplied by a factor."""
    source = recording.source
    if isinstance(source, JoinedSource):
        first, *others = (original_scales(member, factors) for member in source.members)
        return {i: scale for i, scale in first.items() if all(o.get(i) == scale for o in others)}
    if recording.format != "EDF" or source.layout()["kind"] not in ("edf", filled_gaps.KIND):
        return {}
    source.read([0], 0, 1)  # a source has its own words for a file that is gone
    original = open_edf_source(source.path, NO_LIMITS)
    scales = {i: _scale(original.signals[i], factor) for i, factor in factors.items()}
    return {i: scale for i, scale in scales.items() if scale}


def _scale(signal: SignalHeader, factor: float) -> Scale | None:
    if not signal.gain:
        return None
    try:
        low, high, lowest, highest = map(Decimal, signal.ranges)
    except InvalidOperation:  # such as a decimal comma
        return None
    if lowest % 1 or highest % 1 or not -(2**15) <= lowest < highest < 2**15:
        return None
    first, last = (f"{(limit * Decimal(f'{factor:.12g}')).normalize():f}" for limit in (low, high))
    if max(len(first), len(last)) > _FIELD_CHARACTERS:
        return None
    return Scale((first, last), (int(lowest), int(highest)))
