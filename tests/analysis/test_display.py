import numpy as np
import pytest

from analysis.signal.display import DisplayFilters, read_page
from analysis.signal.montages import montage
from tests.analysis.builders import recording, sine

OFF = DisplayFilters(0, 0, 0)


def page(signal, start_s, duration_s, filters, max_points=4096, **options):
    source = recording({"Cz": signal}, **options)
    derivations = montage(source.channels, "recorded")
    return read_page(source, derivations, start_s, duration_s, filters, max_points)[0]


@pytest.mark.parametrize(
    ("hz", "filters", "gain"),
    [
        (1, DisplayFilters(), 0.707),
        (70, DisplayFilters(), 0.707),
        (10, DisplayFilters(), 1),
        (50, DisplayFilters(0, 0, 50), 0),
        (10, DisplayFilters(0, 0, 50), 1),
        (100, DisplayFilters(0, 200, 0), 1),
    ],
)
def test_filters_have_the_gain_that_their_labels_promise(hz, filters, gain):
    values = page(sine(hz, 30), 10, 10, filters).values_uv
    assert np.sqrt(2) * values.std() == pytest.approx(gain, abs=0.01)


def test_filters_do_not_move_a_wave():
    signal = sine(10, 30)
    shown = page(signal, 10, 10, DisplayFilters()).values_uv
    np.testing.assert_allclose(shown, signal[2560:5120], atol=0.01)


def test_overlapping_pages_agree():
    signal = np.random.default_rng(0).normal(0, 5, 256 * 40).cumsum()
    early, late = (page(signal, at, 10, DisplayFilters()).values_uv for at in (10, 15))
    np.testing.assert_allclose(early[1280:], late[:1280], atol=0.1)


def test_time_that_was_not_recorded_is_blank():
    signal = np.repeat([1.0, 2.0], 512)
    values = page(signal, -1, 8, OFF, segments=[(0, 2), (4, 2)]).values_uv
    np.testing.assert_array_equal(
        values, np.repeat([np.nan, 1, 1, np.nan, np.nan, 2, 2, np.nan], 256)
    )


def test_thinning_a_long_page_keeps_a_spike_in_its_place():
    signal = np.zeros(256 * 60)
    signal[[7777, 7778]] = 300, -200
    trace = page(signal, 0, 60, OFF, max_points=1000)
    assert len(trace.values_uv) <= 1000
    assert trace.values_uv[np.flatnonzero(trace.values_uv)].tolist() == [300, -200]
    assert trace.values_uv.argmax() * trace.step_s == pytest.approx(7777 / 256, abs=0.13)
