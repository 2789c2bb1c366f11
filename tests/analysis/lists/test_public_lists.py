import pytest

from analysis.io.lists import KnownRecording, read_seizure_list
from tests.analysis.lists.reading import times
from tests.needs import DATA

pytestmark = pytest.mark.realdata
LISTS = DATA / "seizure-lists"


def seizures(pattern, recordings=None):
    paths = LISTS.glob(pattern)
    return sorted(s for p in paths for s in times(read_seizure_list(p, recordings=recordings)))


def test_every_list_is_read_and_only_one_is_flagged():
    lists = {path.name: read_seizure_list(path) for path in LISTS.glob("*/*")}
    assert [name for name, listed in lists.items() if listed.warnings] == ["Seizures-list-PN00.txt"]
    assert len(lists["chb12-summary.txt"].seizures) == 40
    assert len(lists["chb01-summary.txt"].files) == 42
    assert len(seizures("bids/sub-001_*")) == 4


def test_the_three_forms_of_chb01_agree():
    known = [
        KnownRecording(f"chb01_{n:02}.edf", None, 3600, (f"sub-chb01_task-rest_run-{n}_eeg.edf",))
        for n in range(1, 47)
    ]
    summary = seizures("chbmit/chb01-summary.txt", known)
    assert len(summary) == 7 and summary[0] == ("chb01_03.edf", 2996, 40)
    assert seizures("chbmit/*.seizures", known) == seizures("bids/sub-chb01_*", known) == summary


def test_the_siena_seizure_that_outlasts_its_recording_is_flagged_and_not_mended():
    listed = read_seizure_list(LISTS / "siena" / "Seizures-list-PN00.txt")
    assert times(listed)[2] == ("PN00-3.edf", 765, 3660)
    assert len(listed.warnings) == 1 and "ends after its recording ends" in listed.warnings[0]


def test_clinicians_marks_become_proposals():
    lists = [read_seizure_list(path) for path in sorted(LISTS.glob("bids/sub-jh101_*"))]
    assert all(listed.proposed for listed in lists)
    spans = [(s.onset_s, round(s.offset_s, 3)) for listed in lists for s in listed.seizures]
    assert spans == [(58.95, 79.875), (66.825, 275.85), (58.95, 79.875), (58.95, 84.825)]


@pytest.mark.parametrize("suffix", ["edf", "bdf"])
def test_a_hypnogram_is_a_list_with_no_seizures(suffix):
    path = DATA / "formats" / "public" / "edfio" / f"SC4001EC-Hypnogram.{suffix}"
    listed = read_seizure_list(path)
    assert listed.proposed and not listed.seizures
    assert listed.warnings == ("None of the 154 annotations speaks of a seizure.",)
