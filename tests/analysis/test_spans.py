import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from analysis import spans

whole_spans = st.lists(st.tuples(st.integers(0, 40), st.integers(0, 40)), max_size=6)


def seconds(stretches):
    return {second for onset, offset in stretches for second in range(int(onset), int(offset))}


@given(whole_spans, whole_spans)
def test_span_arithmetic_is_set_arithmetic_on_seconds(first, second):
    assert seconds(spans.merge(first)) == seconds(first)
    assert seconds(spans.intersect(first, second)) == seconds(first) & seconds(second)
    assert seconds(spans.subtract(first, second)) == seconds(first) - seconds(second)
    assert spans.total_s(first) == len(seconds(first))


@given(whole_spans)
def test_windows_are_classed_by_the_seconds_they_share(stretches):
    start_s = np.arange(-5.0, 45)
    windows = (start_s, start_s + 4)
    shared = np.array([len(seconds([(s, s + 4)]) & seconds(stretches)) for s in start_s])
    np.testing.assert_allclose(spans.covered_s(stretches, *windows), shared, atol=1e-9)
    np.testing.assert_array_equal(spans.inside(stretches, *windows), shared == 4)
    np.testing.assert_array_equal(spans.mostly_inside(stretches, *windows), shared >= 2)
    np.testing.assert_array_equal(spans.touching(stretches, *windows), shared > 0)


def test_merge_sorts_and_joins_touching_and_nested_spans():
    assert spans.merge([(20, 30), (0, 10), (2, 3), (10, 12), (15, 15)]) == [(0, 12), (20, 30)]


def test_merge_bridges_only_gaps_shorter_than_the_limit():
    assert spans.merge([(0, 1), (5, 6), (11, 12)], closer_than_s=5) == [(0, 6), (11, 12)]


def test_spans_that_only_touch_do_not_overlap():
    assert not spans.overlaps((5, 10), [(0, 5), (10, 15)])
    assert spans.overlaps((5, 10), [(9.9, 15)])
