import numpy as np
import pytest
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring

from analysis.alarms import Alarm
from analysis.metrics.detection import score_detection

HOUR = [(0, 3600)]


def alarms(*stretches):
    return [Alarm(onset, offset, onset + 5, 1.0) for onset, offset in stretches]


def random_events(rng, count):
    """Sorted and apart, since timescoring miscounts any others."""
    edges = 10 * np.sort(rng.choice(720, 2 * count, replace=False))
    return [(int(a), int(min(b, a + rng.choice([10, 60, 700])))) for a, b in edges.reshape(-1, 2)]


def test_counts_agree_with_timescoring_on_random_events():
    rng = np.random.default_rng(0)
    for _ in range(200):
        seizures, raised = (random_events(rng, rng.integers(1, most)) for most in (8, 20))
        peer = EventScoring(Annotation(seizures, 1, 7200), Annotation(raised, 1, 7200))
        ours = score_detection(seizures, alarms(*raised), [(0, 7200)]).figures()
        assert (ours["seizures"], ours["caught"]) == (peer.refTrue, peer.tp)
        assert ours["false_alarms"] == peer.fp
        assert ours["szcore_fp_per_24h"] == pytest.approx(peer.fpRate)
        assert ours["f1"] == pytest.approx(peer.f1)


def test_the_false_alarm_rate_is_over_time_in_which_one_could_count():
    metrics = score_detection([(1000, 1030), (2000, 2030)], alarms((100, 110), (1002, 1020)), HOUR)
    assert metrics.delays_s == (7, None)
    assert metrics.figures()["fp_per_hour"] == pytest.approx(3600 / (3600 - 2 * 120))


def test_without_background_the_false_alarm_rate_is_undefined():
    figures = score_detection([(10, 50)], alarms((0, 100)), [(0, 100)]).figures()
    assert (figures["sensitivity"], figures["fp_per_hour"]) == (1, None)


def test_events_outside_tested_time_count_for_nothing():
    metrics = score_detection([(3610, 3650)], alarms((3590, 3599), (5000, 5010)), HOUR)
    assert (metrics.seizures, metrics.false_alarms) == (0, 0)


def test_the_later_parts_of_a_long_seizure_do_not_shorten_the_delay():
    figures = score_detection([(1000, 1800)], alarms((1010, 1800)), HOUR).figures()
    assert (figures["seizures"], figures["caught"], figures["median_delay_s"]) == (3, 3, 15)
