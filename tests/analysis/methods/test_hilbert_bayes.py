import json
from dataclasses import asdict
from datetime import timedelta

import numpy as np
import pytest

from analysis.errors import InputError, MissingDataError
from analysis.features.family import Layout
from analysis.methods import get_method
from analysis.model import Model
from analysis.patient import Annotated, Patient
from analysis.studies import StudyInput, get_study
from analysis.timeline import Marks, Timeline
from analysis.training import train
from tests.analysis.builders import NOON, SPEC, recording, sine, track

SHORT_TIMES = {"preictal_min": 4, "horizon_min": 0, "postictal_min": 0, "margin_min": 0}


def method(**settings):
    return get_method("hilbert-bayes", settings)


def patient(seizures=3):
    """Ten minutes a day at 64 Hz. C4 has an 11 Hz rhythm in the four before each seizure."""
    recordings = []
    for day in range(seizures):
        c3, c4 = np.random.default_rng(day).normal(0, 5, (2, 600 * 64))
        c4[330 * 64 : 570 * 64] += sine(11, 240, amplitude=30, rate_hz=64.0)
        eeg, marks = recording({"C3": c3, "C4": c4}, 64.0), Marks([(570, 590)], [(0, 600)])
        recordings.append(Annotated(f"day {day}", eeg, marks, NOON + timedelta(days=day)))
    return Patient("P1", recordings)


def run(study, subject, moment=None, **settings):
    charts = get_study(study).run(StudyInput(method(**settings), subject, moment=moment))
    assert len(json.dumps([asdict(chart) for chart in charts], allow_nan=False)) < 300_000
    return charts


def test_the_defaults_are_the_papers():
    spec, target = method(mains_hz=50).features(("Cz",), 256.0), method().target()
    assert (spec.window_s, spec.step_s, spec.mains_hz) == (30, 15, 50)
    assert (target.preictal_s, target.horizon_s, target.occurrence_s) == (2400, 300, 2100)


@pytest.mark.parametrize(("probability", "raised_s"), [(0.24, []), (0.25, [315]), (1.0, [90])])
def test_a_warning_needs_a_mean_of_a_quarter_over_five_minutes(probability, raised_s):
    start_s, scores = 15.0 * np.arange(60), np.full(60, probability)
    alarms = method().alarm_rule().alarms(start_s, start_s + 30, scores, scores > 0.5)
    assert [alarm.raised_s for alarm in alarms] == raised_s


def test_fixed_blocks_decide_every_five_minutes():
    start_s, scores = 15.0 * np.arange(60), np.ones(60)
    rule = method(fixed_blocks=True).alarm_rule()
    alarms = rule.alarms(start_s, start_s + 30, scores, scores > 0.5)
    assert [alarm.raised_s for alarm in alarms] == [300, 600, 900]


@pytest.mark.parametrize(("by", "warns"), [(2.0, True), (0.0, False)])
def test_a_stored_model_warns_before_a_seizure_and_never_without_evidence(by, warns):
    def day(seed):
        marks = {"seizures": [(14_000, 14_060)], "reviewed": [(0, 14_400)]}
        return Timeline([track(14_400, 0, 30, 15, [(11_300, 13_700)], by, seed, **marks)], 30)

    trained = train(method(), SPEC, day(0))
    model = Model.from_json(json.loads(json.dumps(trained.to_json())), trained.classifier.arrays())
    unseen = day(1)
    raised_s = [a.raised_s - unseen.offsets_s[0] for a in model.score(unseen).alarms(model.rule)]
    assert [11_300 < at_s < 11_500 for at_s in raised_s] == [True] * warns
    assert ("No feature" in model.learned["notes"][0]) != warns


@pytest.mark.parametrize(("cfs", "edges"), [(True, {}), (False, {"B f7": "class, B f2"})])
def test_it_reports_channels_features_and_edges_of_any_layout(cfs, edges):
    layout = Layout(("A", "B", "C"), tuple(f"f{n}" for n in range(9)))
    X, y = np.random.default_rng(0).normal(size=(1000, 27)), np.arange(1000) % 2
    X[:, 11] += 2.5 * y
    X[:, 0] += 2.0 * y
    X[:, 16] = X[:, 11]
    chosen = method(cfs=cfs)
    learned = chosen.learned(chosen.classifier(layout, 0).fit(X, y, []), layout)
    assert learned.channels == ["B", "A"]
    assert learned.features == ["B f2", *edges, "A f0"]
    parents = {row[0]: row[1] for row in learned.charts[0].cells}
    assert parents == {"B f2": "class", "A f0": "class", **edges}


def test_cfs_frequencies_point_at_the_channel_with_the_rhythm():
    table, kinds, bands, channels, grid = run("cfs-frequencies", patient(), **SHORT_TIMES)
    assert table.columns[1] == "Folds of 3"
    chosen = sum(count for _, count in table.cells)
    assert (channels.series[0].x, channels.series[0].y) == (["C3", "C4"], [0, chosen])
    assert chosen == sum(kinds.series[0].y) == np.sum(grid.cells) >= 3
    for kind, count in zip(kinds.series[0].x, kinds.series[0].y, strict=True):
        assert count == sum(n for feature, n in table.cells if feature.startswith(f"C4 {kind}"))
    for band, count in zip(bands.series[0].x, bands.series[0].y, strict=True):
        assert count == sum(n for feature, n in table.cells if feature.endswith(f" {band}"))


def test_cfs_frequencies_need_a_second_seizure():
    with pytest.raises(MissingDataError, match="second seizure"):
        run("cfs-frequencies", patient(seizures=1), **SHORT_TIMES)


def test_the_spectrum_shows_the_first_preictal_window_by_default():
    spectrum, _ = run("hilbert-spectrum", patient(), channels="C4", **SHORT_TIMES)
    assert "C4 in recording day 0, from 330 s to 360 s" in spectrum.note
    energy = np.nansum(10 ** (np.array(spectrum.cells, dtype=float) / 10), axis=1)
    assert spectrum.rows[energy.argmax()] in (10.5, 11.5)


def test_the_spectrum_shows_the_chosen_moment_or_else_the_first_window():
    signal = np.random.default_rng(0).normal(0, 20, 90 * 512)
    subject = Patient("P2", [Annotated("night", recording({"Cz": signal}, 512.0), Marks())])
    assert "from 0 s to 30 s" in run("hilbert-spectrum", subject)[0].note
    spectrum, modes = run("hilbert-spectrum", subject, ("night", 62.0))
    assert "from 45 s to 75 s" in spectrum.note
    names = [series.name.split(" (")[0] for series in modes.series]
    assert (*names[:3], names[-1]) == ("EEG", "IMF 1", "IMF 2", "Residue")


def test_the_spectrum_of_a_flat_channel_is_empty():
    subject = Patient("P2", [Annotated("flat", recording({"Cz": np.ones(7680)}), Marks())])
    spectrum, _ = run("hilbert-spectrum", subject)
    assert {cell for row in spectrum.cells for cell in row} == {None}


@pytest.mark.parametrize(
    ("moment", "message"),
    [(("day 9", 0.0), "no recording"), (("day 0", 900.0), "no 30 s of unbroken signal")],
)
def test_a_moment_outside_the_recordings_is_refused(moment, message):
    with pytest.raises(InputError, match=message):
        run("hilbert-spectrum", patient(), moment)
