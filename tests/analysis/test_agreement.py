import numpy as np
import pytest

from analysis.active.agreement import cohen_kappa, fleiss_kappa
from tests.needs import DATA


def test_cohens_kappa_uses_each_raters_own_shares():
    # They agree on 3 of 4, and would by chance on 1/2 * 1/4 + 1/2 * 3/4.
    assert cohen_kappa("aabb", "abbb") == pytest.approx(0.5)
    assert cohen_kappa([None, (1, 2)], [(1, 2), None]) == -1


def test_fleiss_kappa_pools_the_shares():
    # Chance is (3/8)² + (5/8)² = 17/32.
    assert fleiss_kappa(["aa", "ab", "bb", "bb"]) == pytest.approx(7 / 15)


def test_items_may_differ_in_raters_and_a_single_answer_is_left_out():
    # Agreement is (1 + 1/3) / 2, and the shares are 2/3 and 1/3.
    assert fleiss_kappa(["aa", "abb", "c"]) == pytest.approx(0.25)


@pytest.mark.parametrize("answers", ["", "aaa"])
def test_kappa_is_undefined_without_two_kinds_of_answer(answers):
    assert cohen_kappa(answers, answers) is None
    assert fleiss_kappa(zip(answers, answers, strict=True)) is None


@pytest.mark.realdata
def test_the_helsinki_experts_agree_as_the_reference_values_say():
    labels = np.load(DATA / "raters" / "helsinki.npz")["labels"]
    raters = labels.T.tolist()
    kappas = [cohen_kappa(raters[a], raters[b]) for a, b in [(0, 1), (0, 2), (1, 2)]]
    assert kappas == pytest.approx([0.7416, 0.8045, 0.7268], abs=5e-5)
    assert fleiss_kappa(labels) == pytest.approx(0.7557, abs=5e-5)
