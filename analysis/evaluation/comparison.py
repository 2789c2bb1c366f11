"""Tests several methods on the same blocks of a patient's time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Floats
from analysis.base import Method
from analysis.errors import ClassifierError, InputError, MissingDataError
from analysis.evaluation.cross_validation import folds_for, validate_on
from analysis.evaluation.held_out import HeldOut
from analysis.features import FeatureSpec
from analysis.folds import Fold, episodes_of, patient_folds
from analysis.patient import Patient
from analysis.registry import origin_of
from analysis.spans import TOLERANCE_S
from analysis.timeline import Timeline

_TILE_S = 1.0


@dataclass(frozen=True)
class _Entrant:
    method: Method
    spec: FeatureSpec
    timeline: Timeline


def compare(
    methods: Sequence[Method],
    patient: Patient,
    seed: int = 0,
    on_progress: Callable[[float], None] = lambda share: None,
) -> list[HeldOut | MissingDataError]:
    """Cross-validate several methods on the same folds.

    Parameters
    ----------
    methods
        Those of one purpose share their blocks or clips, and the longest of their guard gaps.
    patient
        Each method's features are computed as needed.
    seed
        Fixes every random choice.
    on_progress
        Called with the share done, from 0 to 1.

    Returns
    -------
    results
        For each method in order, its result, or an error that says what it lacks and is not raised.
        Rows and times refer to each method's own timeline.
    """
    results: dict[int, HeldOut | MissingDataError] = {}
    entrants = {}
    for place, method in enumerate(methods):
        try:
            spec = patient.spec_for(method)
            timeline = patient.timeline(spec)
            # One that cannot be validated alone must not shape the folds of the rest.
            folds_for(method, spec, timeline, seed)
            entrants[place] = _Entrant(method, spec, timeline)
        except InputError as error:
            results[place] = MissingDataError(str(error))
        except Exception as error:
            results[place] = _fault_of_package(method, error)

    def advance(share: float) -> None:
        on_progress((len(results) + share) / len(methods))

    for purpose in dict.fromkeys(entrant.method.purpose for entrant in entrants.values()):
        rivals = {at: e for at, e in entrants.items() if e.method.purpose == purpose}
        tiles = _tiles(list(rivals.values()))
        shared = _shared_folds(tiles, list(rivals.values()), seed)
        for place, rival in rivals.items():
            folds = _carried_over(shared, tiles, rival.timeline)
            try:
                results[place] = validate_on(
                    rival.method, rival.spec, rival.timeline, folds, seed, advance
                )
            except MissingDataError as error:
                results[place] = error
            except ClassifierError as error:
                results[place] = MissingDataError(str(error))
            except Exception as error:
                results[place] = _fault_of_package(rival.method, error)
    on_progress(1.0)
    return [results[place] for place in range(len(methods))]


def _fault_of_package(method: Method, error: Exception) -> MissingDataError:
    """A fault in another package's method must not cost the other methods their results."""
    if isinstance(error, OSError) or not (origin := origin_of(method.name)):
        raise error
    if isinstance(error, InputError):
        return MissingDataError(str(error))
    return MissingDataError(
        f"An unexpected {type(error).__name__} stopped this method of {origin}. Evaluating it "
        "alone shows where."
    )


def _tiles(rivals: Sequence[_Entrant]) -> Timeline:
    """Every recording that any of them reads, cut into seconds that belong to no method."""
    tracks = []
    for t in {track.name: track for rival in rivals for track in rival.timeline.tracks}.values():
        starts_s = np.concatenate([np.arange(a, b, _TILE_S) for a, b in t.recorded])
        tracks.append(replace(t, window_starts_s=starts_s, features=np.empty((len(starts_s), 0))))
    return Timeline(tracks, _TILE_S)


def _shared_folds(tiles: Timeline, rivals: Sequence[_Entrant], seed: int) -> list[Fold]:
    episodes = [span for rival in rivals for span in episodes_of(rival.method.target(), tiles)]
    # A block's last window reaches past its last tile.
    guard_s = max(rival.method.guard_for(rival.spec) for rival in rivals)
    guard_s += max(rival.spec.window_s for rival in rivals)
    classes = rivals[0].method.target().label(tiles).classes
    return patient_folds(tiles, np.arange(len(tiles)), classes, episodes, guard_s, seed)


def _carried_over(folds: Sequence[Fold], tiles: Timeline, timeline: Timeline) -> list[Fold]:
    """A window is tested with the tile in which it starts, and trained on if both its ends are."""
    offset_s = {t.name: at for t, at in zip(tiles.tracks, tiles.offsets_s, strict=True)}
    tracks, within_s = timeline.locate(np.arange(len(timeline)))
    start_s: Floats = np.array([offset_s[t.name] for t in timeline.tracks])[tracks] + within_s
    first = np.searchsorted(tiles.start_s, start_s + TOLERANCE_S) - 1
    last = np.searchsorted(tiles.start_s, start_s + timeline.window_s - TOLERANCE_S) - 1
    return [Fold(fold.train[first] & fold.train[last], fold.test[first]) for fold in folds]
