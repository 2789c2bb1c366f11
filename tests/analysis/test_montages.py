import numpy as np
import pytest

from analysis.electrodes import channel_name, side
from analysis.io import open_recording
from analysis.signal.montages import (
    LONGITUDINAL,
    default_montage,
    derive,
    montage,
    not_shown,
    read_derived,
    shared_channels,
)
from tests.analysis.builders import channels, recording
from tests.needs import DATA

F7, T7, P7 = np.random.default_rng(0).normal(0, 30, (3, 256))


def read(source, derivations):
    return read_derived(source, list(derivations), 0, 0, 256)


@pytest.mark.parametrize(
    ("label", "name"),
    [
        ("EEG T3-LE", "T7"),
        ("FP1-F7", "Fp1-F7"),
        ("EEG CZ-Ref", "Cz"),
        ("Fc5.", "FC5"),
        ("P7-01", "P7-O1"),
        ("Grid-01", "GRID-01"),
    ],
)
def test_labels_get_one_spelling(label, name):
    assert channel_name(label) == name


def test_a_pair_across_the_midline_has_no_side():
    assert [side(n) for n in ("F7-T7", "FT10-T8", "Fp1-Fp2", "Cz")] == ["left", "right", "", ""]


@pytest.mark.parametrize(
    "signals",
    [
        {"F7-P7": F7 - P7},
        {"P7-F7": P7 - F7},
        {"EEG T5-REF": P7, "EEG F7-REF": F7},
        {"F7-CS2": F7 - 9, "P7-CS2": P7 - 9},
        {"F7-T7": F7 - T7, "T7-P7": T7 - P7},
    ],
    ids=["recorded", "reversed", "referential", "named reference", "chained"],
)
def test_a_pair_is_the_same_however_it_was_recorded(signals):
    source = recording(signals)
    derived = read(source, derive(source.channels, ["F7-P7"]).values())
    np.testing.assert_allclose(derived[0], F7 - P7, atol=1e-4)


def test_electrodes_on_different_references_make_no_pair():
    assert derive(channels("F7-A1", "F8-A2"), ["F7-F8"]) == {}


@pytest.mark.parametrize(
    "signals", [{"F7": F7, "T7": T7, "P7": P7}, {"F7-T7": F7 - T7, "T7-P7": T7 - P7}]
)
def test_the_common_average_needs_no_particular_reference(signals):
    source = recording(signals)
    average = montage(source.channels, "average")
    assert [d.name for d in average] == ["F7-Avg", "T7-Avg", "P7-Avg"]
    np.testing.assert_allclose(read(source, average), [F7, T7, P7] - (F7 + T7 + P7) / 3, atol=1e-4)


def test_depth_electrodes_are_shown_as_recorded():
    depth = channels("LH1", "LH2", "LH2")
    assert default_montage(depth) == "recorded"
    assert [d.name for d in montage(depth, "recorded")] == ["LH1", "LH2", "LH2 #2"]


def test_one_odd_file_does_not_cripple_the_model():
    full = channels(*LONGITUDINAL)
    assert shared_channels([full, full, channels("Fp1-F7")]) == LONGITUDINAL
    assert shared_channels([full, full, channels(*LONGITUDINAL[:16])]) == LONGITUDINAL[:16]


@pytest.mark.realdata
def test_chb12s_three_montages_give_the_same_channels():
    recordings = [open_recording(path) for path in (DATA / "chbmit/chb12").glob("*.edf")]
    assert shared_channels([r.eeg_channels for r in recordings]) == LONGITUDINAL


@pytest.mark.realdata
@pytest.mark.parametrize(
    ("name", "labels"),
    [("chb12_27_at00916s", ("P7-CS2", "O1-CS2")), ("chb12_28_at00181s", ("P7", "01"))],
)
def test_chb12s_pairs_are_differences_of_its_referential_channels(name, labels):
    source = open_recording(DATA / f"chbmit/chb12/{name}.edf")
    ids = {channel.label: channel.id for channel in source.channels}
    first, second = source.read([ids[label] for label in labels], 0, 0, 256)
    derived = read(source, derive(source.eeg_channels, ["P7-O1"]).values())
    np.testing.assert_allclose(derived[0], first - second, atol=1e-3)


LINKED = (*LONGITUDINAL, "T7-FT9", "FT9-FT10", "FT10-T8")  # as in CHB-MIT


@pytest.mark.parametrize(
    ("labels", "name", "absent"),
    [
        (LINKED, "transverse", ["Fz", "Cz", "Pz"]),
        (LINKED, "average", ["Fz", "Cz", "Pz"]),
        (LINKED, "longitudinal", []),
        (LINKED, "recorded", []),
        (LONGITUDINAL, "transverse", ["Fp1-Fp2", "Fz", "Cz", "Pz", "O1-O2"]),
        (LONGITUDINAL[:-1], "longitudinal", ["Pz"]),
        (("F7-CS2", "T7-CS2", "P7-CS2", "X1-CS2"), "average", ["X1"]),
    ],
)
def test_a_montage_names_the_electrodes_that_it_cannot_show(labels, name, absent):
    recorded = recording(dict.fromkeys(labels, F7)).channels
    assert not_shown(recorded, name, montage(recorded, name)) == absent
