"""Raises a model's alarms from its levels, in the recordings where they may have changed."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import timedelta

import numpy as np

from analysis.alarms.rules import SustainedRule, alarms_from_levels
from analysis.arrays import Floats
from analysis.metrics.prediction import warnings_from
from analysis.seams import seams_between, unscored_at_most_s
from analysis.spans import TOLERANCE_S, Span
from analysis.streaming import rule_reach_s
from analysis.targets import PredictionTarget
from seizureweb.modeling.features.listing import Listed, digest
from seizureweb.modeling.models import Alarm, AlarmState, Purpose
from seizureweb.modeling.scoring.crossing import as_rows
from seizureweb.modeling.scoring.levels import Levels, in_runs
from seizureweb.modeling.scoring.reconciling import EDGE_S, near_an_edge

_ROUNDING = 1e-9


@dataclass
class Raised:
    """Unsaved alarms."""

    inputs: dict[Listed, str]  # as they were before any row changed
    due: dict[Listed, list[Alarm]] = field(default_factory=dict)  # all that begin in each
    at_edges: list[Alarm] = field(default_factory=list)  # of those, and of their neighbours


def raise_where_due(levels: Levels) -> Raised:
    """Where `alarm_inputs` are new, and as far from there as alarms can run on or join."""
    inputs, chains = alarm_inputs(levels), _Chains(levels)
    raised = Raised(inputs)
    changed = (n for n, own in enumerate(levels.tracks) if own.basis.alarms != inputs[own])
    due = {n for run in in_runs(changed) for n in chains.around(run)[0]}
    for run in in_runs(due):
        own: dict[int, list[Alarm]] = {levels.tracks[n].pk: [] for n in run}
        for alarm in _alarms(levels, *chains.around(run)):
            own.get(alarm.recording_id, []).append(alarm)
            if near_an_edge(alarm):
                raised.at_edges.append(alarm)
        raised.due |= {levels.tracks[n]: own[levels.tracks[n].pk] for n in run}
    if levels.model.purpose != Purpose.DETECT:  # a warning changes no row where it passes through
        raised.due = {
            own: alarms
            for own, alarms in raised.due.items()
            if alarms or own.basis.raised or own.basis.alarms != inputs[own]
        }
    raised.due |= {own: [] for own in levels.refused if own.basis.alarms != inputs[own]}
    return raised


def alarm_inputs(levels: Levels) -> dict[Listed, str]:
    """For each recording, a digest of its levels, what follows it, and the alarm rows in it."""
    rows = _rows_bearing_on(levels)
    places = [str(own.start and own.start.timestamp()) for own in levels.tracks]
    followers = [*map(str.__add__, levels.links[1:], places[1:]), ""]
    facts = zip(levels.tracks, levels.inputs, places, followers, strict=True)
    found = {own: digest(*rest, rows.get(own.pk)) for own, *rest in facts}
    return found | {own: digest(own.start, rows.get(own.pk)) for own in levels.refused}


def _rows_bearing_on(levels: Levels) -> dict[int, list[object]]:
    """By recording. A row that runs on bears on each that it reaches, and they bear on it."""
    model, listed = levels.model, {own.pk: own for own in levels.listing.recordings}
    rows = Alarm.objects.standing().filter(
        recording__patient=model.patient_id, purpose=model.purpose
    )
    if model.personalized:  # the general detector follows, and fits its candidates to these
        rows = rows.exclude(model__personalized=False, state=AlarmState.UNREVIEWED, live=False)
    dated = [(own.start, own) for own in listed.values() if own.start and not own.is_clip]
    starts = [start for start, _ in dated]
    found: dict[int, list[object]] = defaultdict(list)
    for row in rows.values_list("recording", "model", "state", "live", "onset_s", "offset_s"):
        found[row[0]].append(row)
        own, until_s = listed.get(row[0]), row[-1] + EDGE_S
        if model.purpose == Purpose.DETECT and own and own.start and until_s > own.duration_s:
            stop = bisect_right(starts, own.start + timedelta(seconds=until_s))
            for start, later in dated[bisect_right(starts, own.start) : stop]:
                found[later.pk].append(row)
                found[own.pk].append((later.pk, start.timestamp(), later.duration_s))
    return found


class _Chains:
    """Windows at the operating point bear on one alarm only through a chain of close ones."""

    def __init__(self, levels: Levels) -> None:
        self._levels, fitted = levels, levels.fitted
        self._close_s = rule_reach_s(fitted) + unscored_at_most_s(fitted.spec.step_s)
        if isinstance(fitted.target, PredictionTarget):
            self._close_s += fitted.target.horizon_s + fitted.target.occurrence_s

    def around(self, run: range) -> tuple[range, Span]:
        """The tracks, and the time on the axis, that `run` and the chains out of it take up."""
        offsets_s, ends_s = self._levels.offsets_s, self._levels.ends_s
        first_s, last_s = own = offsets_s[run.start], ends_s[run.stop - 1]
        for track in reversed(range(run.start)):
            if ends_s[track] < first_s - self._close_s:
                break
            first_s = self._end_of_chain(first_s, self._high_s(track)[::-1])
        for track in range(run.stop, len(offsets_s)):
            if offsets_s[track] > last_s + self._close_s:
                break
            last_s = self._end_of_chain(last_s, self._high_s(track))
        # An alarm also bears on the rows that lie just beyond its ends.
        margin_s = self._levels.fitted.spec.window_s + EDGE_S
        first = bisect_left(ends_s, first_s - margin_s) if first_s < own[0] else run.start
        stop = bisect_right(offsets_s, last_s + margin_s) if last_s > own[1] else run.stop
        return range(first, stop), (first_s - margin_s, last_s + margin_s)

    def _high_s(self, track: int) -> Floats:
        fitted, (end_s, levels) = self._levels.fitted, self._levels.of(track)
        high = levels >= fitted.operating_point - _ROUNDING
        if isinstance(fitted.rule, SustainedRule):
            # Brief runs are everywhere, and the rule ignores them unless the next file adds to one.
            edges = np.flatnonzero(np.diff(high, prepend=False, append=False))
            firsts, stops = edges[::2], edges[1::2]
            lasts_s = end_s[stops - 1] - end_s[firsts] + fitted.spec.window_s
            counts = (lasts_s > fitted.rule.minimum_s - 2 * TOLERANCE_S) | (firsts == 0)
            high[high] = np.repeat(counts | (stops == len(high)), stops - firsts)
        return np.asarray(end_s[high] + self._levels.offsets_s[track])

    def _end_of_chain(self, from_s: float, onward_s: Floats) -> float:
        chain_s = np.append(from_s, onward_s)
        breaks = np.flatnonzero(np.abs(np.diff(chain_s)) > self._close_s)
        return float(chain_s[breaks[0] if len(breaks) else -1])


def _alarms(levels: Levels, tracks: range, span: Span) -> list[Alarm]:
    fitted, offsets_s = levels.fitted, levels.offsets_s[tracks.start : tracks.stop]
    end_s = np.concatenate([levels.of(n)[0] + levels.offsets_s[n] for n in tracks])
    heights = np.concatenate([levels.of(n)[1] for n in tracks])
    inside = slice(*np.searchsorted(end_s, span))
    end_s, heights = end_s[inside], heights[inside]
    seams_s = seams_between(zip(offsets_s, levels.ends_s[tracks.start : tracks.stop], strict=True))
    found = alarms_from_levels(
        fitted.rule, fitted.threshold, end_s - fitted.spec.window_s, end_s, heights, seams_s
    )
    if not found:
        return []
    if isinstance(fitted.target, PredictionTarget):
        found = warnings_from(found, fitted.target)
    rows = levels.listing.rows(levels.tracks[tracks.start : tracks.stop])
    axis = list(zip(offsets_s, rows, strict=True))
    return as_rows(found, axis, levels.model.purpose, model=levels.model)
