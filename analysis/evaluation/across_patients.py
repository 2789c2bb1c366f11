"""Leaves one patient out: tests a model that learned from other people alone."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from time import perf_counter
from typing import TypeGuard

import numpy as np

from analysis.base import AnyMontageMethod, Method
from analysis.errors import MissingDataError
from analysis.evaluation.held_out import Fit, HeldOut, summarize
from analysis.features import FeatureSpec
from analysis.folds import Fold
from analysis.model import Model
from analysis.patient import Patient
from analysis.timeline import Timeline, on_clock
from analysis.training import train
from analysis.training.trial import FoldScores, Trial, tested_time

PROTOCOL, TITLE = "other-patients", "Trained on other patients"
# Longer than any preictal time, margin or guard gap.
_BETWEEN_PATIENTS = timedelta(days=2)


def leave_patient_out(
    method: Method,
    patient: Patient,
    others: Sequence[Patient],
    seed: int = 0,
    on_progress: Callable[[float], None] = lambda share: None,
) -> HeldOut:
    """Train on other patients alone, and test on all of this patient's reviewed EEG.

    Parameters
    ----------
    method
        `detect` learns from any montage, as on a patient's first day. The other methods, and any
        from `with_classifier`, need this patient's channels.
    patient
        The one to test on.
    others
        The source patients. Any with the code of `patient`, or with no usable recording, is
        skipped.
    seed
        Fixes every random choice.
    on_progress
        Called with the share done, from 0 to 1.

    Returns
    -------
    held_out
        A single fold. `details["trained_on"]` lists the codes of the source patients used.

    Raises
    ------
    MissingDataError
        If the patient has no reviewed EEG, or the others have too little to learn from.
    """
    spec = patient.spec_for(method)
    timeline = patient.timeline(spec)
    reviewed = method.labels(timeline).reviewed
    if not reviewed.any():
        raise MissingDataError(f"{patient.code} has no reviewed EEG to test on.")
    any_montage = learns_any_montage(method)
    source_patients = [
        other
        for other in others
        if other.code != patient.code
        and (0 if any_montage else len(other.refused(spec))) < len(other.recordings)
    ]
    if not source_patients:
        raise MissingDataError(f"No other patient has the channels of {patient.code}.")
    sources = []
    for other in source_patients:
        own_spec = other.spec_for(replace(method, channels="")) if any_montage else spec
        sources.append((own_spec, other.timeline(own_spec)))
        on_progress(len(sources) / (len(source_patients) + 1))

    began = perf_counter()
    try:
        model = train_on_others(method, spec, sources, seed)
    except MissingDataError as error:
        raise MissingDataError(f"The other patients have too little data: {error}") from None
    fit = Fit.of(model, perf_counter() - began)
    fold = Fold(train=np.zeros_like(reviewed), test=np.ones_like(reviewed))
    scores = FoldScores.of(model, timeline, fold, reviewed, method.look_back_s)
    trial = Trial(method, timeline, [scores], tested_time(timeline, [fold]))
    held_out = summarize(trial, [fit], PROTOCOL)
    on_progress(1.0)
    trained_on = [other.code for other in source_patients]
    return replace(held_out, details={**held_out.details, "trained_on": trained_on})


def learns_any_montage(method: Method) -> TypeGuard[AnyMontageMethod]:
    return isinstance(method, AnyMontageMethod) and not method.given_classifier


def train_on_others(
    method: Method, spec: FeatureSpec, sources: Sequence[tuple[FeatureSpec, Timeline]], seed: int
) -> Model:
    """One model for the features `spec`. Only an `AnyMontageMethod` takes sources with others."""
    if learns_any_montage(method):
        return method.general_model(spec, sources, seed)
    return train(method, spec, _in_turn([timeline for _, timeline in sources]), seed)


def _in_turn(timelines: Sequence[Timeline]) -> Timeline:
    """One patient after another, so that nobody's seizure labels the EEG of someone else."""
    tracks, origin = [], datetime(2000, 1, 1)
    for timeline in timelines:
        clock_s = on_clock(timeline.offsets_s).tolist()
        for track, at_s in zip(timeline.tracks, clock_s, strict=True):
            tracks.append(replace(track, start=origin + timedelta(seconds=at_s)))
        last_s = on_clock(np.array(timeline.recorded)).max()
        origin += timedelta(seconds=float(last_s)) + _BETWEEN_PATIENTS
    return Timeline(tracks, timelines[0].window_s)
