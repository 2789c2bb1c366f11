"""One method on one patient: the unit of an experiment's work."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from analysis import spans
from analysis.active import studies
from analysis.active.replay import Replay
from analysis.base import Method
from analysis.errors import InputError, StoredDataError
from analysis.evaluation.across_patients import learns_any_montage
from analysis.evaluation.held_out import HeldOut
from analysis.evaluation.protocols import ACROSS_PATIENTS, held_out_by
from analysis.patient import Patient
from analysis.targets import DETECTION
from analysis.timeline import Timeline

Progress = Callable[[float], None]
Json = dict[str, Any]
# Ours, the published rule, and the baseline.
STRATEGIES = ("default", "bgmm", "random")
SHARES = (0.025, 0.05, 0.1, 0.2, 0.5)
_KEPT_DETAILS = ("curve", "roc", "trained_on", "clusters")
_INSTANT_S = 1e-3


@dataclass(frozen=True)
class Outcome:
    """What one method did on one patient, as JSON.

    Attributes
    ----------
    patient
        Their code.
    method
        Its name, with any settings that differ from the defaults.
    purpose
        "detection" or "prediction".
    simulated
        Whether the patient is. Such figures are never pooled with real ones.
    figures
        As `HeldOut.figures` gives them, or None if there are none.
    not_measured
        Why there are none.
    details
        `curve` and `roc` as in `HeldOut`, with `trained_on` and `clusters` if other patients were;
        `notes` on the method; `left_out`, the recordings that lack channels; `calibration_error`;
        `fit_s` and `model_bytes`; and for a detector, `alarmed_inside` and the `delays_s` of alarms
        that are raised in a seizure.
    label_curves
        Held-out AUC at each of the `shares` of the pool labeled, by `strategies`, and with
        `all_labels`. Only `reason` if they could not be measured, and empty if nobody asked.
    """

    patient: str
    method: str
    purpose: str
    simulated: bool = False
    figures: Json | None = None
    not_measured: str = ""
    details: Json = field(default_factory=dict)
    label_curves: Json = field(default_factory=dict)


def measure(
    method: Method,
    patient: Patient,
    protocol: str = "blocks",
    seed: int = 0,
    others: Sequence[Patient] = (),
    on_progress: Progress = lambda share: None,
) -> Json:
    """An `Outcome`'s `figures` and `details`, or else why it is `not_measured`."""
    try:
        held_out = held_out_by(protocol, method, patient, others, seed, on_progress)
    except StoredDataError:
        raise  # it can be mended, and says nothing about the patient
    except InputError as error:
        return {"not_measured": str(error)}
    spec = patient.spec_for(method)
    timeline, bins = patient.timeline(spec), held_out.details["calibration"]
    details = {
        **{key: held_out.details[key] for key in _KEPT_DETAILS if key in held_out.details},
        "notes": _notes(method, protocol),
        "left_out": list(patient.refused(spec)),
        "calibration_error": sum(b["weight"] * abs(b["score"] - b["observed"]) for b in bins),
        "fit_s": held_out.fit_s,
        "model_bytes": held_out.model_bytes,
        **(_inside_seizures(held_out, timeline) if method.purpose == DETECTION else {}),
    }
    return {"figures": held_out.figures(), "details": details}


def _notes(method: Method, protocol: str) -> list[str]:
    if protocol in ACROSS_PATIENTS and learns_any_montage(method):
        return ["On other patients it is a simpler model for any montage, which has no settings."]
    notes = []
    if method.pretrained_on:
        notes.append(
            f"It builds on a network that learned from {method.pretrained_on}. On those people "
            "its figures are not wholly held out."
        )
    if method.operating_point:
        notes.append("If its operating point was picked on these seizures, that flatters it.")
    return notes


def _inside_seizures(held_out: HeldOut, timeline: Timeline) -> Json:
    """On excerpts, an alarm within SzCORE's tolerance is too easy."""
    alarms = held_out.alarms
    seizures = spans.intersect(timeline.timed_seizures, timeline.marks.reviewed)
    raised = [[a.raised_s - s[0] for a in alarms if s[0] <= a.raised_s <= s[1]] for s in seizures]
    covered = [(a.raised_s, max(a.offset_s, a.raised_s + _INSTANT_S)) for a in alarms]
    return {
        "alarmed_inside": sum(spans.overlaps(seizure, covered) for seizure in seizures),
        "delays_s": [delays[0] for delays in raised if delays],
    }


def replay_labeling(
    method: Method, patient: Patient, seed: int = 0, on_progress: Progress = lambda share: None
) -> Json:
    """An `Outcome`'s `label_curves`, as means over held-out blocks."""
    named = [name for name in studies.strategy_titles(method.purpose) if name in STRATEGIES]
    aucs = {}
    try:
        spec = patient.spec_for(method)
        replay = Replay.of(method, spec, patient.timeline(spec))
        splits = replay.splits(seed)
        full = [studies.figures_of(replay, s, replay.with_all_labels(s, seed))[0] for s in splits]
        for name in named:
            curves = [studies.curve_of(replay, name, s, seed, shares=SHARES) for s in splits]
            aucs[name] = np.mean(curves, axis=0)[:, 0].tolist()
            on_progress(len(aucs) / len(named))
    except StoredDataError:
        raise
    except InputError as error:
        return {"reason": str(error)}
    return {
        "shares": list(SHARES),
        "strategies": aucs,
        "all_labels": float(np.mean(full)),
        "pool": float(np.mean([len(split.pool) for split in splits])),
    }
