"""Forward and shuffled validation, leaving a patient out, and comparing methods."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from analysis.errors import InputError, MissingDataError
from analysis.evaluation import comparison
from analysis.evaluation.across_patients import leave_patient_out
from analysis.evaluation.cross_validation import cross_validate, folds_for
from analysis.methods import get_method
from analysis.methods.detect import Detect
from analysis.patient import Annotated, Patient
from analysis.timeline import Marks, Timeline
from tests.analysis.builders import (
    NOON,
    SPEC,
    recording,
    seizure_timeline,
    seizure_tracks,
    sine,
    track,
)

DETECT = get_method("detect")
SEIZURES = [(100, 130), (2000, 2030), (4100, 4130)]


@dataclass(frozen=True)
class Slow(Detect):
    """Other windows, and a longer guard gap."""

    adapts = False

    def features(self, channels, rate_hz):
        return replace(super().features(channels, rate_hz), window_s=7.0, step_s=3.0)

    def alarm_rule(self):
        return replace(super().alarm_rule(), step_s=3.0, join_s=900.0)


def annotated(name, seizures, duration_s, labels=("Cz",), start=NOON, is_clip=False):
    signal = np.random.default_rng(list(name.encode())).normal(0, 5, 64 * duration_s)
    for onset_s, offset_s in seizures:
        signal[64 * onset_s : 64 * offset_s] += sine(5, offset_s - onset_s, 40, 64)
    eeg = recording(dict.fromkeys(labels, signal), 64.0)
    return Annotated(name, eeg, Marks(seizures, eeg.spans), start, is_clip)


def person(code, seizures=((100, 130),), **how):
    return Patient(code, [annotated(code, list(seizures), 300, **how)])


def test_forward_trains_on_the_past_alone():
    timeline = Timeline([track(4200, seizures=SEIZURES, reviewed=[(0, 4200)])], 2)
    folds = folds_for(DETECT, SPEC, timeline, protocol="forward")
    gaps_s = [timeline.start_s[f.test].min() - timeline.end_s[f.train].max() for f in folds]
    assert gaps_s == [911, 911]


def test_forward_counts_only_the_time_it_tested():
    held_out = cross_validate(DETECT, SPEC, seizure_timeline(4), protocol="forward")
    figures = held_out.figures()
    assert (figures["protocol"], figures["optimistic"]) == ("forward", False)
    assert (figures["seizures"], figures["caught"], figures["tested_hours"]) == (3, 3, 0.25)
    assert held_out.rows.tolist() == list(range(299, 4 * 299))


def test_forward_begins_once_the_past_has_both_classes():
    tracks = seizure_tracks()
    tracks[0] = replace(tracks[0], marks=Marks(seizures=[(100, 140)]))
    held_out = cross_validate(DETECT, SPEC, Timeline(tracks, 2), protocol="forward")
    assert [(row["recording"], row["fold"]) for row in held_out.details["seizures"]] == [
        ("at 14400", 1)
    ]
    with pytest.raises(MissingDataError, match="no seizure-free time"):
        cross_validate(DETECT, SPEC, Timeline(tracks[:2], 2), protocol="forward")


def test_shuffling_finds_seizures_that_have_nothing_in_common():
    tracks = seizure_tracks(2)
    tracks[1].features[100:140, :4] -= 4
    method = get_method("detect", {"svm_c": 10})
    blocks, shuffled = (
        cross_validate(method, SPEC, Timeline(tracks, 2), protocol=protocol).figures()
        for protocol in ("blocks", "shuffled")
    )
    assert shuffled["auc"] > 0.95 > blocks["auc"]
    assert (shuffled["optimistic"], shuffled["folds"]) == (True, 10)
    assert shuffled["seizures"] is shuffled["fp_per_hour"] is None


def test_an_unknown_protocol_is_named():
    with pytest.raises(InputError, match="Choose from blocks, forward, 70-30, shuffled"):
        cross_validate(DETECT, SPEC, seizure_timeline(), protocol="random")


def test_a_patient_left_out_teaches_nothing():
    others = [person("B"), person("C"), person("D", labels=("Pz",))]
    patient = person("A")
    held_out = leave_patient_out(DETECT, patient, [patient, *others])
    assert held_out.details["trained_on"] == ["B", "C", "D"]
    assert (held_out.figures()["protocol"], held_out.events.caught) == ("other-patients", 1)

    unmarked = replace(patient.recordings["A"], marks=Marks(reviewed=[(0, 300)]))
    again = leave_patient_out(DETECT, Patient("A", [unmarked]), others)
    np.testing.assert_array_equal(again.scored.scores, held_out.scored.scores)
    assert again.events.false_alarms == 1


def test_one_patients_seizure_is_not_foretold_by_anothers_eeg():
    ends_at_noon = person("B", seizures=[], start=NOON.replace(hour=11, minute=40))
    seizes_at_noon = person("C", seizures=[(0, 30)])
    with pytest.raises(MissingDataError, match="no preictal time"):
        leave_patient_out(get_method("advisory-svm"), person("A"), [ends_at_noon, seizes_at_noon])


def test_leaving_out_with_a_published_method_needs_someone_with_the_same_channels():
    with pytest.raises(MissingDataError, match="No other patient has the channels of A"):
        leave_patient_out(get_method("band-knn"), person("A"), [person("B", labels=("Pz",))])


def test_compared_methods_share_their_blocks_and_the_longest_guard(monkeypatch):
    # Only one method can read the earlier recording, so their time axes differ.
    earlier = annotated("earlier", [], 60, labels=("Pz",), start=NOON.replace(hour=1))
    patient = Patient("A", [earlier, annotated("stay", SEIZURES, 4200, labels=("Cz", "Pz"))])
    seen, validate_on = [], comparison.validate_on
    monkeypatch.setattr(
        comparison, "validate_on", lambda *args: seen.append(args[2:4]) or validate_on(*args)
    )
    methods = [Detect(channels="Pz"), get_method("advisory-svm"), Slow(channels="Cz")]
    progress = []
    fast, lacking, slow = comparison.compare(methods, patient, on_progress=progress.append)
    assert isinstance(lacking, MissingDataError)
    assert (fast.events.caught, slow.events.caught) == (3, 3)
    assert progress == sorted(progress) and progress[-1] == 1

    for timeline, (_, middle, _) in seen:
        _, start_s = timeline.locate(np.flatnonzero(middle.test))
        assert start_s[[0, -1]] == pytest.approx([1065, 3064], abs=2)
        first_s = timeline.start_s[middle.test].min()
        before = middle.train & (timeline.start_s < first_s)
        assert 911 <= first_s - timeline.end_s[before].max() <= 925


def test_compared_methods_hold_out_the_same_clips():
    clips = [
        annotated(f"clip {n}", [(0, 20)] * (n % 2), 20, start=None, is_clip=True) for n in range(8)
    ]
    patient, methods, dealt = Patient("A", clips), [DETECT, Slow()], []
    for method, held_out in zip(methods, comparison.compare(methods, patient), strict=True):
        tracks, _ = patient.timeline(patient.spec_for(method)).locate(held_out.rows)
        dealt.append(set(zip(tracks.tolist(), held_out.folds.tolist(), strict=True)))
    assert dealt[0] == dealt[1]
    assert len(dealt[0]) == 8
