"""Says when a model in use has left the conditions that it was validated under."""

from dataclasses import dataclass

import numpy as np

from analysis import drift, spans
from analysis.arrays import Floats
from analysis.signal.montages import derive, recorded_names
from analysis.spans import Span
from seizureweb.modeling.models import TrainedModel
from seizureweb.recordings.damage import damaged_eeg
from seizureweb.recordings.description import UnreadableEegError
from seizureweb.recordings.models import Recording
from seizureweb.review.patient.false_alarms import ModelRecord
from seizureweb.review.patient.history import History
from seizureweb.web.formatting import counted, duration

# Four counts are tested, so together they stay under 1%.
_SIGNIFICANCE = 0.01 / 4
_RECENT_S, _MIN_S, _AROUND_SEIZURE_S = 3600, 300, 60
_EXCERPTS, _MAX_RECORDINGS, _MAX_NAMES = 60, 12, 6
_CHANGED, _FLAT = 3.0, 1 / 30

Stretches = list[tuple[Recording, list[Span]]]


@dataclass(frozen=True)
class DriftWarning:
    kind: str  # "false-alarms" or "signal"
    model: int
    text: str


def false_alarm_drift(record: ModelRecord) -> DriftWarning | None:
    """Over all new time and over its last day. Unreviewed alarms can only add to the count."""
    if not (known := record.validated):
        return None
    tests = [
        (drift.excess_p_value(count, hours, known.count, known.hours), count, hours, what)
        for tally in (record.new, *record.days[-1:])
        for count, hours, what in (
            (tally.reviewed.count, tally.reviewed.hours, "reviewed"),
            (tally.false, tally.rejected.hours, "monitored"),
        )
    ]
    p_value, count, hours, what = min(tests)
    if p_value >= _SIGNIFICANCE:
        return None
    text = (
        f"More false alarms than Model {record.model} was validated for: "
        f"{count} in {duration(3600 * hours)} of new {what} EEG, against {known.count} in "
        f"{duration(3600 * known.hours)} at validation (P = {p_value:.1g}). "
        f"Check the electrodes, or train again with the new verdicts."
    )
    return DriftWarning("false-alarms", record.model, text)


def signal_drift(history: History, model: TrainedModel) -> DriftWarning | None:
    """The latest EEG that the model did not learn from, against that which it did."""
    calm = spans.subtract(
        history.monitored(model),
        spans.widen(history.seizures, _AROUND_SEIZURE_S, _AROUND_SEIZURE_S),
    )
    damaged = damaged_eeg(history.patient.recordings.all())
    calm = spans.subtract(calm, history.gather(lambda r: r.eeg.spans if r.pk in damaged else []))
    learned, needed = history.learned(model), model.description["features"]["channels"]
    known = _stretches(history, spans.intersect(calm, learned), needed)
    recent = _latest(_stretches(history, spans.subtract(calm, learned), needed))
    if min(_total_s(known), _total_s(recent)) < _MIN_S:
        return None
    known = known[:: -(-len(known) // _MAX_RECORDINGS)]
    # A pair with one dead electrode still looks alive, so recorded channels are compared.
    names = _sources(recent[0][0], needed)
    if not all(_has(recording, names) for recording, _ in known + recent):
        names = needed
    try:
        before, now = _spectra(known, names), _spectra(recent, names)
    except UnreadableEegError:  # its size is right, and its header is not
        return None
    if not len(before) or not len(now):
        return None
    if not (
        changes := _changes(dict(zip(names, drift.amplitude_ratios(before, now), strict=True)))
    ):
        return None
    text = (
        f"The signal in {recent[0][0]} differs from what {model} learned from: {changes}. "
        f"Check the electrodes and the gain. Until then, its measured performance may not hold."
    )
    return DriftWarning("signal", model.pk, text)


def _has(recording: Recording, names: list[str]) -> bool:
    return len(derive(recording.eeg.eeg_channels, names)) == len(names)


def _stretches(history: History, time: list[Span], needed: list[str]) -> Stretches:
    """`time` in each recording's own seconds."""
    parts = (
        (r, spans.intersect(spans.shift(time, -history.origin_s[r.pk]), r.eeg.spans))
        for r in history.recordings
        if not r.is_clip
    )
    return [(r, own) for r, own in parts if spans.total_s(own) > 1 and _has(r, needed)]


def _total_s(stretches: Stretches) -> float:
    return sum(spans.total_s(own) for _, own in stretches)


def _latest(stretches: Stretches) -> Stretches:
    """The last hour of the last recording, and of earlier ones while that is too little."""
    latest: Stretches = []
    for recording, own in reversed(stretches):
        if _total_s(latest) >= _MIN_S:
            break
        end_s = own[-1][1]
        latest.append((recording, spans.intersect(own, [(end_s - _RECENT_S, end_s)])))
    return latest


def _sources(recording: Recording, needed: list[str]) -> list[str]:
    channels = recording.eeg.eeg_channels
    used = {i for derivation in derive(channels, needed).values() for i in derivation.weights}
    return [name for name, channel in recorded_names(channels).items() if channel.id in used]


def _spectra(stretches: Stretches, names: list[str]) -> Floats:
    per_s = _EXCERPTS / _total_s(stretches)
    return np.concatenate(
        [
            drift.sampled_spectra(r.eeg, names, own, int(np.ceil(per_s * spans.total_s(own))))
            for r, own in stretches
        ]
    )


def _changes(ratios: dict[str, float]) -> str:
    groups = {
        "flat": {name: r for name, r in ratios.items() if r <= _FLAT},
        "smaller": {name: 1 / r for name, r in ratios.items() if _FLAT < r <= 1 / _CHANGED},
        "larger": {name: r for name, r in ratios.items() if r >= _CHANGED},
    }
    said = []
    for word, group in groups.items():
        if not group:
            continue
        who = ", ".join(group) if len(group) <= _MAX_NAMES else counted(len(group), "channel")
        size = "" if word == "flat" else f"about {np.median(list(group.values())):.0f} times "
        said.append(f"{who} {'is' if len(group) == 1 else 'are'} {size}{word}")
    return "; ".join(said)
