"""The general detector as a model for one patient's channels."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from analysis.alarms import SustainedRule
from analysis.base import Learned
from analysis.features import FeatureSpec
from analysis.io.recording import Channel
from analysis.methods.detect.features import GENERAL_FAMILY, STEP_S, WINDOW_S
from analysis.methods.detect.stored.general import StoredSpreadOrFocal
from analysis.model import Model
from analysis.signal.montages import covering_channels

GENERAL = "general"

CLASSIFIER = StoredSpreadOrFocal(
    lone_margin=np.array(1.0),
    focal_margin=np.array(4.0),
    per_contrast=np.array(3.0),
    bias=np.array(1.5),
)
_RULE = SustainedRule(STEP_S, minimum_s=7.0, join_s=60.0, sure=0.85)
_NOTE = "It came trained on public EEG, and is not fitted to this patient. Scores only rank events."


def spec_for(recordings: Sequence[Sequence[Channel]]) -> FeatureSpec:
    """Every EEG channel of the recordings, of which any one is enough."""
    rates = Counter(channel.rate_hz for channels in recordings for channel in channels)
    channels, rate_hz = covering_channels(recordings), rates.most_common(1)[0][0]
    return FeatureSpec(GENERAL_FAMILY, WINDOW_S, STEP_S, channels, rate_hz, least_channels=1)


def model_for(spec: FeatureSpec) -> Model:
    learned = asdict(Learned(list(spec.channels), list(spec.layout.names), [_NOTE]))
    return Model(GENERAL, {}, 0, spec, CLASSIFIER, 0.0, 0.5, _RULE, learned)
