"""The signal that some features read before their window."""

from dataclasses import replace

import numpy as np

from analysis.features import FeatureSpec
from analysis.methods import get_method
from analysis.signal.montages import derive
from analysis.signal.windows import iter_windows
from tests.analysis.builders import SPEC, recording


def test_a_lead_is_the_signal_before_and_is_mirrored_after_a_gap():
    eeg = recording({"Cz": np.arange(16.0)}, rate_hz=2.0, segments=[(0, 4), (10, 4)])
    cz = list(derive(eeg.eeg_channels, ["Cz"]).values())
    chunks = iter_windows(eeg, cz, window_s=2, step_s=2, rate_hz=2.0, lead_s=1)
    assert np.concatenate(list(chunks), axis=1)[0].tolist() == [
        [2, 1, 0, 1, 2, 3],
        [2, 3, 4, 5, 6, 7],
        [10, 9, 8, 9, 10, 11],
        [10, 11, 12, 13, 14, 15],
    ]


def test_the_guard_gap_covers_the_lead(monkeypatch):
    detect = get_method("detect")
    assert detect.guard_for(SPEC) == 911
    monkeypatch.setattr(FeatureSpec, "definition", replace(SPEC.definition, lead_s=900))
    assert detect.guard_for(SPEC) == 900 + 5 + 6 + 60
