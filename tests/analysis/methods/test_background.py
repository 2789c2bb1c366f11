"""The background of `detect`: what it learns, and what it must not."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from analysis import spans
from analysis.classifiers.adaptation import StoredAdapted
from analysis.model import Model
from analysis.targets import DetectionTarget
from analysis.timeline import Timeline
from analysis.training import train
from benchmarks import status
from benchmarks.held_out import from_folder
from pretraining.people import CHB_MIT, Person, fold_of
from tests.analysis.builders import SPEC, seizure_tracks, track
from tests.analysis.methods.test_detect import DETECT, eeg, person
from tests.analysis.test_streaming import assert_same
from tests.needs import DATA

FEW = ("Fp1", "F7", "T7", "P7", "O1", "F3", "C3", "P3", "Fp2", "F8", "T8", "P8", "O2")
STATUS = (800, 2600)


def few(signals):
    return {name: signals[name] for name in FEW}


@cache
def learned():
    known = person(*(few(eeg(seed)) for seed in range(3)))
    spec = known.spec_for(DETECT)
    model = train(DETECT, spec, known.timeline(spec))
    return Model.from_json(model.to_json(), model.classifier.arrays())


def with_seizures(seconds, *seizures):
    signals, ictal = few(eeg(8, seizure=False, seconds=seconds)), few(eeg(9))
    for name, signal in signals.items():
        for onset_s, offset_s in seizures:
            own = signal[256 * onset_s : 256 * offset_s]
            own[:] = np.resize(ictal[name][256 * 100 : 256 * 140], len(own))
    return signals


@cache
def in_status():
    return person(with_seizures(2800, STATUS, (2720, 2760)))


def under_alarm(model, timeline):
    alarms = model.score(timeline).alarms(model.rule)
    return spans.shift(((a.onset_s, a.offset_s) for a in alarms), -timeline.offsets_s[0])


def test_half_an_hour_of_status_stays_under_alarm_and_the_next_seizure_is_caught():
    model = learned()
    first, second = under_alarm(model, in_status().timeline(model.spec))
    assert first == pytest.approx(STATUS, abs=10)
    assert second == pytest.approx((2720, 2760), abs=10)


def test_status_raises_the_same_alarms_on_a_stream():
    assert_same(learned(), DetectionTarget(), in_status(), longest_s=90)


def toy_status(seizures=()):
    return track(2800, 86_400, shifted=[STATUS], seed=9, seizures=[*seizures], reviewed=[(0, 2800)])


def test_the_first_releases_background_still_takes_status_in():
    model = train(DETECT, SPEC, Timeline(seizure_tracks(), 2))
    own, timeline = model.classifier, Timeline([toy_status()], 2)
    released = replace(model, classifier=StoredAdapted(own.usual, own.step_s, own.inner))
    assert spans.total_s(under_alarm(released, timeline)) < 900
    assert spans.total_s(under_alarm(model, timeline)) > 1700


def test_a_marked_status_is_learned_as_a_seizure_and_not_as_its_own_background():
    timeline = Timeline([*seizure_tracks(1), toy_status([STATUS])], 2)
    model = train(DETECT, SPEC, timeline)
    calm = Timeline([track(2000, seed=4)], 2)
    assert model.score(calm).positive.mean() < 0.01


def test_a_lasting_electrode_fault_becomes_background_and_hides_no_seizure():
    signals, model = with_seizures(2000, (1900, 1940)), learned()
    signals["T7"][256 * 300 :] += 25 * eeg(3, seizure=False, seconds=1700)["T7"]
    timeline = person(signals).timeline(model.spec)
    late = spans.intersect(under_alarm(model, timeline), [(1200, 2000)])
    assert late == [pytest.approx((1900, 1940), abs=10)]

    unadapted = replace(model, classifier=model.classifier.inner)
    calm, faulty = np.arange(50, 250), np.arange(1300, 1800)
    usual, adapted, plain = (
        each.log_odds(timeline, rows).mean()
        for each, rows in ((model, calm), (model, faulty), (unadapted, faulty))
    )
    assert abs(adapted - usual) < abs(plain - usual) / 2


@pytest.mark.realdata
def test_spliced_real_status_stays_under_alarm_and_a_loose_electrode_does_not(monkeypatch):
    monkeypatch.setattr(status, "FAULTS", {"T7 loose": status.FAULTS["T7 loose"]})
    results = status.measure(Person(CHB_MIT, fold_of("chb01"), from_folder(DATA / "chbmit/chb01")))
    for name in ("detect", "general"):
        assert results["status"][name]["on"] > 0.9 and results["status"][name]["next"]
    assert results["T7 loose"]["detect"]["on"] < 0.1 and results["T7 loose"]["detect"]["next"]
