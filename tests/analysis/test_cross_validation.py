import json
from dataclasses import replace

import numpy as np
import pytest

from analysis.errors import MissingDataError
from analysis.evaluation.cross_validation import cross_validate
from analysis.experiments.measuring import measure
from analysis.methods import get_method
from analysis.patient import Patient
from analysis.timeline import Marks, Timeline
from tests.analysis.builders import SPEC, seizure_timeline, seizure_tracks, track
from tests.needs import DATA

DETECT = get_method("detect")


def validate(tracks):
    return cross_validate(DETECT, SPEC, Timeline(tracks, 2))


def test_plain_seizures_are_caught_and_the_figures_are_json():
    held_out = validate(seizure_tracks())
    figures = json.loads(json.dumps(held_out.figures(), allow_nan=False))
    assert (figures["caught"], figures["seizures"], figures["false_alarms"]) == (3, 3, 0)
    assert figures["background_hours"] == pytest.approx(3 * (300 - 130) / 3600)
    assert held_out.folds.tolist() == np.repeat([1, 2, 3], 299).tolist()


def test_a_blocks_own_labels_do_not_reach_its_scores():
    tracks = seizure_tracks()
    before = validate(tracks)
    tracks[1] = replace(tracks[1], marks=Marks(seizures=[(20, 250)], reviewed=[(0, 300)]))
    after = validate(tracks)
    changed = after.scored.scores != before.scored.scores
    assert set(before.folds[changed]) == {1, 3}


def test_the_rest_of_a_block_does_not_reach_its_scores_through_scaling():
    tracks = seizure_tracks()
    before = validate(tracks)
    tracks[0].features[200:] *= 50
    after = validate(tracks)
    np.testing.assert_allclose(after.scored.scores[:200], before.scored.scores[:200], rtol=1e-5)


def test_selected_time_is_trained_on_and_never_tested():
    picked = track(300, 40_000, shifted=[(50, 90)], seed=9, selected_seizures=[(50, 90)])
    without, with_picked = validate(seizure_tracks()), validate([*seizure_tracks(), picked])
    assert with_picked.rows.tolist() == without.rows.tolist()
    assert with_picked.events.seizures == 3
    assert not np.allclose(with_picked.scored.scores, without.scored.scores)


def test_one_seizure_is_too_few_to_validate():
    with pytest.raises(MissingDataError, match="needs a second seizure"):
        cross_validate(DETECT, SPEC, seizure_timeline(1))


def test_the_guard_gap_covers_the_look_back():
    assert (DETECT.guard_s, get_method("advisory-svm").guard_s) == (911, 3600)


@pytest.mark.realdata
def test_detect_tells_chb01s_seizures_from_the_eeg_around_them():
    figures = measure(DETECT, Patient.from_folder(DATA / "chbmit/chb01"))["figures"]
    assert figures["auc"] >= 0.97
    assert (figures["seizures"], figures["fp_per_hour"]) == (7, None)
