import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.electrodes import channel_name, region, side
from analysis.errors import InputError
from analysis.io import CHANNEL_TYPES, Hints, corrected, open_recording
from analysis.io.screening import screen
from analysis.methods import get_method
from analysis.signal.montages import (
    LONGITUDINAL,
    default_montage,
    derive,
    montage,
    not_shown,
    read_derived,
    standard_name,
    usual_channels,
)
from analysis.signal.other_signals import other_signals
from analysis.signal.unused import unused_channels
from tests.analysis.builders import recording
from tests.analysis.recordings.files import edf, onsets
from tests.needs import DATA

TEN_TWENTY = [
    *("Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2", "F7", "F8"),
    *("T3", "T4", "T5", "T6", "Fz", "Cz", "Pz"),
]
ROWS = {"Fp": 2, "AF": 8, "F": 10, "FC": 6, "C": 6, "CP": 6, "P": 10, "PO": 8, "O": 2}
TEN_TEN = [f"{row}{n}" for row, last in ROWS.items() for n in (*range(1, last + 1), "z")]
TEN_TEN += ["T7", "T8", "O9", "O10"]


def shaft(stem, count=8, first=1, style="{}{}"):
    return [style.format(stem, number) for number in range(first, first + count)]


def screened(labels):
    """A space at the end lets a label repeat."""
    noise = np.random.default_rng(0).normal(0, 30, (len(labels), 256))
    return screen(recording(dict(zip(labels, noise, strict=True))))


def types(labels):
    return [channel.type for channel in screened(labels).channels]


def names(derivations):
    return [derivation.name for derivation in derivations]


@pytest.mark.parametrize(
    "labels",
    [
        [label for stem in "BCFOPT" for label in shaft(stem)],
        shaft("F") + shaft("P"),
        shaft("T", 6) + shaft("A", 3),
        shaft("Fp", 9) + shaft("Bp", 9) + shaft("X", 9),
        shaft("HR") + shaft("ACC") + shaft("LOC"),
        shaft("L-ACC", 3) + shaft("R_Temp_", 3, style="{}{:02}") + shaft("A'", 3),
        shaft("C", style="EEG {}{}-Ref") + shaft("T", style="EEG {}{}-Ref"),
        ["POL C1", "POL C2", "EEG C3-Ref", "EEG C4-Ref", "POL C5", "POL C6", "POL C7"],
        sorted(shaft("O", 12)) + sorted(shaft("F", 12)),
        [f"T{n}-T{n + 1}" for n in range(1, 8)] + [f"B{n}-{n + 1}" for n in range(1, 8)],
        ["SEEG C3", "SEEG HR1", "sEEG T4"],
        ["C1", "C2", "C4", "C5", "C6", "C8"],
        [label for stem in ("DA", "DB", "DC") for label in shaft(stem, 6)],
        [label for stem in "FTP" for label in shaft(stem, 10, style="EEG {}{}-Ref")],
    ],
    ids=lambda labels: labels[0],
)
def test_a_numbered_run_is_a_shaft_and_a_model_takes_every_contact(labels):
    channels = screened(labels).eeg_channels
    assert [channel.type for channel in channels] == ["depth"] * len(labels)
    assert len(set(usual_channels([channels]))) == len(labels)
    assert unused_channels([channels], usual_channels([channels])) == []
    assert derive(channels, LONGITUDINAL) == {}


@pytest.mark.parametrize(
    "labels",
    [
        [*TEN_TWENTY, "T1", "T2", "A1", "A2", "SP1", "SP2"],
        sorted([*TEN_TWENTY, "T1", "T2"]),
        TEN_TEN,
        ["T3", "T4", "T5", "T6", "F7", "F8", "F9", "F10"],
        shaft("F", 4, style="EEG {}{}"),
        shaft("Ch", 16),
        shaft("EEG ", 60, style="{}{:03}"),
        shaft("EXG Channel ", 4, first=0),
        [*shaft("E", 128), "Cz"],
        shaft("X", 20),
        ["Fp1", "EEG HR1", "EEG DC1"],
        [*TEN_TEN, *shaft("FCC", 6), *shaft("PPO", 10)],
    ],
    ids=lambda labels: labels[-1],
)
def test_scalp_caps_and_bare_numbers_are_no_shafts(labels):
    assert set(types(labels)) == {"scalp"}


def test_contacts_are_used_beside_scalp_electrodes_of_the_same_names():
    contacts = shaft("C", style="{}{} ") + shaft("F", 6, style="{}{} ") + shaft("HR")
    eeg = screened([*TEN_TWENTY, *contacts, "LOC1", "ROC1", "C127", "C128"])
    expected = ["scalp"] * 19 + ["depth"] * 22 + ["EOG", "EOG", "other", "other"]
    assert [channel.type for channel in eeg.channels] == expected
    used = usual_channels([eeg.eeg_channels])
    assert used[:18] == LONGITUDINAL and len(used) == 18 + 22
    assert derive(eeg.eeg_channels, ["F3-C3"])["F3-C3"].weights == {2: 1, 4: -1}
    assert (
        not_shown(eeg.eeg_channels, "longitudinal", montage(eeg.eeg_channels, "longitudinal"))
        == contacts
    )
    assert [warning for warning in eeg.warnings if "Same label" in warning] == []


@pytest.mark.parametrize(
    ("after_a_shaft", "expected"),
    [
        (shaft("C", 112, first=17), ["other"] * 112),
        ([*shaft("POL BP", 4), *shaft("DC", 16), "POL 0V", "PULS+"], ["other"] * 22),
        (["Fp1", "F7", *shaft("T", 6), "Cz"], ["scalp"] * 9),
        ([*shaft("C"), "C3 ", "C4 ", "Cz"], ["depth"] * 8 + ["scalp"] * 3),
        (["C3 ", "C4 ", *shaft("C"), "Cz"], ["scalp"] * 2 + ["depth"] * 8 + ["scalp"]),
        (TEN_TEN, ["scalp"] * len(TEN_TEN)),
        (shaft("E", 32), ["grid"] * 32),
    ],
)
def test_what_stands_beside_a_shaft(after_a_shaft, expected):
    assert types(shaft("LAH") + after_a_shaft) == ["depth"] * 8 + expected


def test_a_long_run_or_its_name_makes_a_grid():
    labels = shaft("G", 64) + shaft("Strip", 4) + ["ECoG LT1"] + shaft("LAH")
    assert types(labels) == ["grid"] * 69 + ["depth"] * 8


@pytest.mark.parametrize(
    ("type_", "labels"),
    [
        ("ECG", ["ECGL", "EEG EKG1-REF", "ecg II", "SEEG ECG1"]),
        ("EOG", ["LOC", "EEG ROC-REF", "E1-M2", "VEOGu", "LEOG"]),
        ("EMG", ["CHIN1", "CHIN2", "CHIN3", "LAT1", "Leg L", "EMG submental"]),
        ("other", [*shaft("POL DC", 16), *shaft("X", 7), "POL $A1", "POL E", "ACC1", "ACC2"]),
        ("other", ["OSAT", "SpO2", "PR", "CHEST", "ABD", "FLOW", "Thermistor", "aEEG C3-C4"]),
        ("other", ["CQ_F7", "GYROX", "COUNTER", "Imp C3", "Right AUX", "Accel Channel 0", "MKR1+"]),
    ],
)
def test_other_signals_in_microvolts_are_typed_and_left_out(type_, labels):
    eeg = screened(TEN_TWENTY + labels)
    assert {channel.type for channel in eeg.channels[19:]} == {type_}
    assert [channel.label for channel in eeg.eeg_channels] == TEN_TWENTY
    assert {signal.kind for signal in other_signals(eeg).values()} == {type_}


@pytest.mark.parametrize(
    "label", ["Fp1_Ref", "EEG Fp1 REF", "Fp1(Ref)", "FP1_LE", "Fp1Ref", "Fp1:avg"]
)
def test_a_reference_suffix_names_no_electrode(label):
    assert channel_name(label) == "Fp1"


@pytest.mark.parametrize(
    ("label", "stored"),
    [
        ("Fp1_Ref", "FP1_REF"),
        ("SEEG T3", "SEEG T3"),
        ("L-ACC1-Ref", "L-ACC1-REF"),
        ("B1-2", "B1-2"),
    ],
)
def test_a_name_in_an_older_model_still_finds_its_channel(label, stored):
    channels = screened([label, "SEEG LAH1"]).eeg_channels
    assert derive(channels, [stored])[stored].weights == {0: 1}


def test_the_montage_pairs_neighbours_along_each_shaft_and_bridges_a_bad_one():
    eeg = screened(["T2", "T1", "T3", "T4", "T10", *shaft("L-ACC", 3), "SEEG LAH1", "Cz"])
    eeg = corrected(eeg, {}, {}, bad={2: True})
    assert default_montage(eeg.eeg_channels) == "shafts"
    shown = montage(eeg.eeg_channels, "shafts")
    assert names(shown) == [
        *("iEEG T1-T2", "iEEG T2-T4", "iEEG T4-T10", "L-ACC1-L-ACC2", "L-ACC2-L-ACC3", "LAH1", "Cz")
    ]
    t2, t4 = eeg.read([0, 3], 0, 0, 256)
    np.testing.assert_allclose(read_derived(eeg, shown, 0, 0, 256)[1], t2 - t4, atol=1e-4)
    assert list(other_signals(eeg)) == ["T3 (bad)"]


def test_contacts_that_were_recorded_in_pairs_keep_them():
    labels = [f"B{n}-B{n + 1}" for n in range(1, 5)]
    assert names(montage(screened(labels).eeg_channels, "shafts")) == labels


def test_a_contact_has_no_side_and_a_typed_name_finds_it():
    channels = screened(shaft("T") + shaft("B")).eeg_channels
    assert (side(channels[2].name), region([channels[2].name])) == ("", "T")
    assert standard_name("t3-t4", channels) == "iEEG T3-T4"
    assert standard_name("t3-t4", screened(TEN_TWENTY).channels) == "T7-T8"
    spec = get_method("detect", {"channels": "T3,B1-B2"}).features_for([channels])
    assert [d.weights for d in derive(channels, spec.channels).values()] == [{2: 1}, {8: 1, 9: -1}]


def test_a_stated_type_wins_until_it_is_taken_back():
    eeg = screened([*TEN_TWENTY, "X1", "HR"])
    eeg = corrected(eeg, {}, {}, types={0: "ECG", 19: "scalp", 20: "depth"})
    assert [c.label for c in eeg.eeg_channels] == [*TEN_TWENTY[1:], "X1", "HR"]
    assert (
        corrected(eeg, {}, {}, types={0: "", 19: "", 20: ""}).channels
        == screened([*TEN_TWENTY, "X1", "HR"]).channels
    )
    with pytest.raises(InputError, match="one of scalp, depth"):
        corrected(eeg, {}, {}, types={0: "brain"})


def test_unused_channels_are_those_whose_electrodes_show_nowhere():
    eeg = screened(["Fp1-F7", "F7-T7", "T7-F7", "T7-FT9", "C3-P3", "ECG"])
    eeg = corrected(eeg, {}, {}, bad={4: True})
    assert unused_channels([eeg.channels] * 2, LONGITUDINAL) == ["T7-FT9", "C3-P3 (bad)"]


def test_a_given_unit_reaches_contacts_and_no_other_signal(tmp_path):
    (path := tmp_path / "a.edf").write_bytes(edf(onsets(0), names=[*shaft("HR", 4), "ECG"]))
    channels = open_recording(path, hints=Hints(unit="mV")).channels
    assert [channel.unit for channel in channels] == ["mV"] * 4 + ["uV"]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.dictionaries(
        st.sampled_from([*"ABCFIMOPT", "TP", "Fp", "HR", "LAH", "A'", "R_OF"]),
        st.integers(8, 18),
        min_size=2,
        max_size=5,
    ),
    st.sampled_from(["{}{}", "POL {}{}", "{}{}-Ref", "{}{:02}", "{} {}", "EEG {}{}_REF"]),
    st.booleans(),
)
def test_any_implantation_shows_and_uses_every_contact(counts, style, with_scalp):
    labels = [label for stem, n in counts.items() for label in shaft(stem, n, style=style)]
    channels = screened(labels + ["Fz", "Cz", "Pz"] * with_scalp).eeg_channels
    assert [c.type for c in channels] == ["depth"] * len(labels) + ["scalp"] * 3 * with_scalp
    assert unused_channels([channels], usual_channels([channels])) == []
    assert len(montage(channels, "shafts")) == len(labels) - len(counts) + 2 * with_scalp


@settings(derandomize=True, max_examples=150, deadline=None)
@given(
    st.lists(st.text("CTEGXzrefSP0129-_ $'.#(", max_size=8), min_size=1, max_size=9, unique=True)
)
def test_any_labels_get_types_and_montages(labels):
    eeg = screened(labels)
    assert {channel.type for channel in eeg.channels} <= set(CHANNEL_TYPES)
    if channels := eeg.eeg_channels:
        assert montage(channels, default_montage(channels))
        assert list(derive(channels, used := usual_channels([channels]))) == list(used)


@pytest.mark.realdata
@pytest.mark.parametrize(
    ("name", "brain"),
    [
        ("labels_natus.edf", " ".join(TEN_TWENTY)),
        ("labels_neonatal.edf", "EEG Fp1-Ref EEG C3-REF"),
        ("nk_dollar.edf", "EEG Fp1-Ref"),
        ("emotiv_nul.edf", "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4"),
        (
            "labels_seeg_shafts.edf",
            "ACC1 ACC2 LOC1 LOC2 ROC1 ROC2 HR1 HR2 Temp1 Temp2 MK1 A'1 A'2 LAH1 RACC1 L-ACC1 "
            "R_Temp_01 STI1",
        ),
    ],
)
def test_the_brain_channels_of_files_from_the_field(name, brain):
    eeg = open_recording(DATA / "formats" / "field" / name)
    assert " ".join(channel.label for channel in eeg.eeg_channels) == brain
