import pytest

from analysis.io.lists import propose_seizures, unsettled_marks
from analysis.io.recording import Event


def propose(*marks):
    return propose_seizures([Event(onset_s, 0.0, text) for onset_s, text in marks], 3600)


@pytest.mark.parametrize(
    ("onset", "end"),
    [
        ("Seizure onset", "Seizure end"),
        ("Comment/sz1_start", "Comment/szEnd"),
        ("onset", "offset"),
        ("SZ", "EEG end"),
        ("Anfallsbeginn", "Anfallsende"),
        ("Début de crise", "Fin de crise"),
        ("inizio crisi", "fine crisi"),
        ("Начало приступа", "Конец приступа"),
        ("発作開始", "発作終了"),
    ],
)
def test_onset_and_end_marks_pair_up(onset, end):
    between = [(15, "photic end"), (20, "ictal spread"), (25, "clinical onset")]
    assert propose((10, onset), *between, (50, end), (60, "post-ictal")) == ([(10, 50)], [])


@pytest.mark.parametrize(
    "text",
    [
        "no seizure",
        "Not a seizure",
        "seizure-free",
        "kein Anfall",
        "pas de crise",
        "non-epileptic seizure",
    ],
)
def test_a_denial_is_not_proposed_and_is_reported_if_it_has_a_length(text):
    assert propose((10, text)) == ([], [])
    spans, (warning,) = propose_seizures([Event(10, 30, text)], 3600)
    assert not spans and "30 s at 10 s seems to deny" in warning
    assert unsettled_marks([Event(10, 30, text)], 3600) == []


@pytest.mark.parametrize(
    "text",
    [
        "interictal spikes",
        "post-ictal slowing",
        "seizure button test",
        "Recording start",
        "Sleep onset",
    ],
)
def test_marks_that_mean_something_else(text):
    assert propose_seizures([Event(10, 30, text)], 3600) == ([], [])


def test_marks_that_gave_no_whole_seizure_are_unsettled():
    marks = [(100, 0, "sz onset"), (130, 0, "sz end"), (900, 0, "sz end"), (2000, 0, "seizure")]
    events = [Event(*mark) for mark in (*marks, (400, 30, "Seizure not noticed by nurse"))]
    assert unsettled_marks(events, 3600) == [400, 900, 2000]
    assert "30 s at 400 s" in propose_seizures(events, 3600)[1][0]


@pytest.mark.parametrize("text", ["seizure", "Seizure, no clinical signs", "focal onset seizure"])
def test_a_mark_with_a_length_is_a_seizure(text):
    assert propose_seizures([Event(10, 30, text)], 3600) == ([(10, 40)], [])


def test_an_onset_with_no_end_is_flagged_and_takes_no_later_seizures_end():
    spans, warnings = propose((10, "sz 1 start"), (70, "sz 2 start"), (90, "sz 2 end"))
    assert spans == [(70, 90)]
    assert len(warnings) == 1 and "at 10 s, but not its end" in warnings[0]


def test_an_end_with_no_onset_is_flagged():
    spans, warnings = propose((90, "seizure end"))
    assert not spans and "not its onset" in warnings[0]


def test_the_end_of_the_recording_does_not_lengthen_a_seizure():
    assert propose((10, "sz start"), (50, "sz end"), (90, "END"))[0] == [(10, 50)]


def test_doubt_and_overrun_are_pointed_out():
    spans, warnings = propose_seizures([Event(50, 30, "possible seizure")], 60)
    assert spans == [(50, 80)]
    assert "doubt" in warnings[0] and "outside" in warnings[1]
