import numpy as np
import pytest

from analysis.io import open_recording
from analysis.signal.trend import amplitude_trend
from tests.web.helpers import edf


def test_the_trend_is_the_height_of_what_lies_in_its_band(tmp_path):
    time_s = np.arange(256 * 40) / 256
    inside, outside = 50 * np.sin(2 * np.pi * 9 * time_s), 200 * np.sin(2 * np.pi * 30 * time_s)
    path = tmp_path / "a.edf"
    path.write_bytes(
        edf(40, ["C3", "C4"], signals=[inside + outside + 300, inside * (time_s >= 20)])
    )
    trend = amplitude_trend(open_recording(path), 12, 28)
    assert trend.start_s.tolist() == [12, 16, 20, 24]
    assert trend.amplitude_uv["left"] == pytest.approx([100] * 4, rel=0.01)
    assert trend.amplitude_uv["right"] == pytest.approx([0, 0, 100, 100], abs=1)
