"""The 70/30 split in time order, and a model for each cluster of similar patients."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis import spans
from analysis.errors import MissingDataError
from analysis.evaluation.clusters import cluster_models, with_similar_patients
from analysis.evaluation.cross_validation import cross_validate, folds_for
from analysis.folds import split_in_time
from analysis.patient import Annotated, Patient
from analysis.timeline import Marks, Timeline
from benchmarks.baselines import Baseline
from tests.analysis.builders import NOON, SPEC, recording, seizure_timeline, sine, track

METHOD = Baseline()


def stay(seizures, length_s=20_000, reviewed_s=None):
    reviewed = [(0, reviewed_s or length_s)]
    return Timeline([track(length_s, seizures=seizures, reviewed=reviewed, step_s=2)], 2)


def edges_s(timeline):
    (fold,) = folds_for(METHOD, SPEC, timeline, protocol="70-30")
    origin_s = timeline.offsets_s[0]
    return timeline.end_s[fold.train].max() - origin_s, timeline.start_s[fold.test].min() - origin_s


def test_the_last_30_percent_of_reviewed_time_are_tested():
    trained_to_s, tested_from_s = edges_s(stay([(100, 140), (9000, 9040)], 30_000, 10_000))
    assert tested_from_s == 7000
    assert tested_from_s - trained_to_s == pytest.approx(METHOD.guard_s, abs=2)


@pytest.mark.parametrize(
    ("seizures", "middle_is_tested"),
    [
        ([(100, 140), (13_800, 13_840), (19_000, 19_040)], False),
        ([(100, 140), (14_200, 14_240), (19_000, 19_040)], True),
        ([(100, 140), (13_800, 13_840)], True),  # the nearer side would leave none to test
    ],
)
def test_the_cut_moves_away_from_a_seizure(seizures, middle_is_tested):
    trained_to_s, tested_from_s = edges_s(stay(seizures))
    onset_s, offset_s = seizures[1]
    assert tested_from_s < onset_s if middle_is_tested else offset_s <= trained_to_s


@given(st.lists(st.integers(0, 5900), min_size=1, max_size=5))
def test_no_seizure_is_split_or_lost_in_the_guard_gap(onsets_s):
    timeline = stay([(at, at + 60) for at in onsets_s], 6000)
    seizures = timeline.timed_seizures
    fold = split_in_time(timeline, np.ones(len(timeline), dtype=bool), seizures, 300)
    if fold:
        assert timeline.start_s[fold.test].min() - timeline.end_s[fold.train].max() >= 300
        for seizure in seizures:
            own = spans.inside([seizure], timeline.start_s, timeline.end_s)
            assert fold.train[own].all() or fold.test[own].all()


def test_the_split_counts_only_what_it_tested():
    figures = cross_validate(METHOD, SPEC, seizure_timeline(10), protocol="70-30").figures()
    assert (figures["protocol"], figures["folds"]) == ("70-30", 1)
    assert (figures["seizures"], figures["caught"], figures["tested_hours"]) == (3, 3, 0.25)


def test_the_split_says_when_the_first_part_has_no_seizure():
    with pytest.raises(MissingDataError, match=r"first 70%.*no seizure time"):
        cross_validate(METHOD, SPEC, stay([(19_000, 19_040)]), protocol="70-30")


def person(code, *rhythms_hz):
    """A seizure a day, each of one rhythm. The other rhythm is this person's ordinary EEG."""
    recordings = []
    for day, hz in enumerate(rhythms_hz):
        signal = np.random.default_rng([day, *code.encode()]).normal(0, 5, 64 * 60)
        signal[: 64 * 30] += sine(hz, 30, 40, 64)
        signal[64 * 30 :] += sine({3: 20, 20: 3}[hz], 30, 40, 64)
        eeg, start = recording({"Cz": signal}, 64.0), NOON + timedelta(days=day)
        recordings.append(Annotated(str(day), eeg, Marks([(0, 30)], eeg.spans), start))
    return Patient(code, recordings)


OTHERS = [person("slow1", 3), person("fast1", 20), person("slow2", 3), person("fast2", 20)]


def test_patients_whose_seizures_are_alike_share_a_model():
    unmarked = Patient("none", [replace(OTHERS[0].recordings["0"], marks=Marks())])
    spec = OTHERS[0].spec_for(METHOD)
    slow, fast = cluster_models(METHOD, spec, [*OTHERS, unmarked])
    assert (slow.patients, fast.patients) == (["slow1", "slow2"], ["fast1", "fast2"])
    timeline = person("new", 3).timeline(spec)
    assert slow.model.score(timeline).positive[:25].all()
    assert not fast.model.score(timeline).positive[:25].any()


def test_a_patient_is_tested_with_the_model_of_their_own_kind():
    patient = person("new", 20, 20)
    held_out = with_similar_patients(METHOD, patient, [patient, *OTHERS])
    assert held_out.details["trained_on"] == ["fast1", "fast2"]
    assert [cluster["folds"] for cluster in held_out.details["clusters"]] == [0, 2]
    assert held_out.windows.auc > 0.95


def test_a_block_takes_no_part_in_choosing_its_own_model():
    # Each block's own labels would pick the right cluster, and the other block picks the wrong one.
    held_out = with_similar_patients(METHOD, person("new", 3, 20), OTHERS)
    assert held_out.windows.auc < 0.1


def test_clusters_need_two_other_patients():
    with pytest.raises(MissingDataError, match="two other patients"):
        with_similar_patients(METHOD, person("new", 3, 3), OTHERS[:1])
