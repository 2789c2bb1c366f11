"""Two detectors that need none of the patient's own seizures, and learn from nobody or others."""

from collections.abc import Iterable
from dataclasses import asdict

import numpy as np

from analysis.alarms import SustainedRule
from analysis.arrays import Floats, Mask
from analysis.base import Learned
from analysis.classifiers.stored import StoredClassifier, StoredColumns
from analysis.errors import MissingDataError
from analysis.features import FeatureSpec
from analysis.methods.detect import features as rhythm
from analysis.methods.detect.artifacts import add_artifacts
from analysis.methods.detect.stored.novelty import StoredNovelty
from analysis.methods.detect.stored.stages import StoredAnyChannels, pooled
from analysis.model import Model
from analysis.targets import NEGATIVE, POSITIVE, DetectionTarget
from analysis.timeline import Timeline

UNUSUAL_RHYTHM, OTHER_PATIENTS = "unusual-rhythm", "other-patients"

_BANDS, _SHAPES = len(rhythm.BAND_NAMES), len(rhythm.SHAPE_NAMES)
_BANDS_OF = {
    rhythm.RHYTHM_FAMILY: rhythm.RHYTHM_BANDS,
    rhythm.PERSONAL_FAMILY: rhythm.PERSONAL_BANDS,
}
_NOVELTY_WEIGHTS, _NOVELTY_BIAS = (4.0, -4.0, 4.0, -8.0, 8.0), -5.7
_SEIZURE_WINDOWS_EACH, _BACKGROUND_WINDOWS_EACH = 300, 1500
_PENALTY = 0.1  # softer than a personal model, since people differ
_SMOOTHING_S = 5.0
_RULE = SustainedRule(rhythm.STEP_S, minimum_s=10.0, join_s=30.0)


def untrained_model(spec: FeatureSpec) -> Model:
    """Flags a sustained, rhythmic, evolving departure from the patient's own background."""
    usual = np.zeros((len(spec.channels), _BANDS))
    novelty = StoredNovelty(np.array(_NOVELTY_WEIGHTS), np.array(_NOVELTY_BIAS), usual)
    note = "It has learned from nobody, so its scores rank events and are no probabilities."
    return _model(UNUSUAL_RHYTHM, spec, novelty, 0, note)


def general_model(
    spec: FeatureSpec, sources: Iterable[tuple[FeatureSpec, Timeline]], seed: int
) -> Model:
    """Learns from the `sources` alone, whatever their montages, for the channels of `spec`."""
    from analysis.methods.detect.landmarks import LandmarkSvm  # loads scikit-learn

    examples = [_examples(*source, seed) for source in sources]
    positive = np.concatenate([np.empty(0, dtype=bool), *(classes for _, classes in examples)])
    if positive.all() or not positive.any():
        raise MissingDataError("The other patients lack marked seizures or seizure-free time.")
    features = np.concatenate([features for features, _ in examples])
    svm = LandmarkSvm(_PENALTY, landmarks=480, random_state=seed).fit(features, positive)
    names, bands = len(spec.layout.names), len(_BANDS_OF[spec.family])
    measured = np.flatnonzero(np.arange(len(spec.names)) % names < bands + _SHAPES)
    shape = (np.array(bands + _SHAPES), np.array(bands), np.array(False))
    note = "It has seen none of this patient's EEG, so its scores are not calibrated for them."
    classifier = StoredColumns(measured, StoredAnyChannels(*shape, svm.stored()))
    return _model(OTHER_PATIENTS, spec, classifier, seed, note)


def _examples(spec: FeatureSpec, timeline: Timeline, seed: int) -> tuple[Floats, Mask]:
    """A bounded sample, so that no one patient outweighs the others."""
    rng = np.random.default_rng(seed)
    classes = DetectionTarget().label(timeline).classes
    rows = np.concatenate(
        [
            rng.permutation(np.flatnonzero(classes == value))[:most]
            for value, most in (
                (POSITIVE, _SEIZURE_WINDOWS_EACH),
                (NEGATIVE, _BACKGROUND_WINDOWS_EACH),
            )
        ]
    )
    bands, shape = _BANDS_OF[spec.family], (len(rows), len(spec.channels), len(spec.layout.names))
    # Without the general detector's log odds, so that it learns from the sources alone.
    channels = timeline.features(rows).reshape(shape)[..., : len(bands) + _SHAPES]
    channels, positive = add_artifacts(
        channels, classes[rows] == POSITIVE, spec.channels, bands, rng
    )
    return pooled(channels, len(bands), relative=False), positive


def _model(
    name: str, spec: FeatureSpec, classifier: StoredClassifier, seed: int, note: str
) -> Model:
    learned = asdict(Learned(list(spec.channels), list(spec.layout.names), [note]))
    return Model(name, {}, seed, spec, classifier, _SMOOTHING_S, 0.5, _RULE, learned)
