import numpy as np
import pytest

from tests.web.helpers import edf, get, imported

SIGNALS = np.random.default_rng(5).normal(0, 30, (3, 256 * 30))


@pytest.fixture
def address(admin, patient):
    imported(admin, patient, {"a.edf": edf(signals=SIGNALS)})
    return f"recordings/{patient.recordings.get().pk}/signal/"


def test_a_bipolar_trace_is_the_difference_of_its_electrodes(admin, address):
    page = get(admin, address, start_s=4, montage="longitudinal", highpass_hz=0, lowpass_hz=0)
    assert [(t["name"], t["side"]) for t in page["traces"]] == [
        ("Fp1-F7", "left"),
        ("F7-T7", "left"),
    ]
    expected = (SIGNALS[0] - SIGNALS[1])[4 * 256 : 14 * 256]
    np.testing.assert_allclose(page["traces"][0]["values_uv"], expected, atol=0.1)


def test_time_that_was_not_recorded_is_null(admin, address):
    values = get(admin, address, start_s=25)["traces"][0]["values_uv"]
    assert [value is None for value in values] == [False] * 1280 + [True] * 1280


@pytest.mark.parametrize(
    "query", ["start_s=nan", "duration_s=9999", "montage=x", "highpass_hz=1e-9", "lowpass_hz=-1"]
)
def test_a_bad_request_names_its_field(admin, address, query):
    response = admin.get(f"/api/v1/{address}?{query}")
    assert (response.status_code, list(response.json())) == (400, [query.split("=")[0]])
