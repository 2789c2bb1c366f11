"""How far raters agree beyond chance."""

from collections import Counter
from collections.abc import Hashable, Iterable


def cohen_kappa(a: Iterable[Hashable], b: Iterable[Hashable]) -> float | None:
    """Cohen's kappa of two raters: 1 for full agreement, and 0 for that of chance.

    Parameters
    ----------
    a, b
        Each rater's answers to the same items, in the same order.

    Returns
    -------
    kappa
        None without items, or if all answers are alike.
    """
    pairs = list(zip(a, b, strict=True))
    first, second = Counter(one for one, _ in pairs), Counter(other for _, other in pairs)
    if len(first | second) < 2:
        return None
    observed = sum(1 for one, other in pairs if one == other) / len(pairs)
    chance = sum(count * second[answer] for answer, count in first.items()) / len(pairs) ** 2
    return (observed - chance) / (1 - chance)


def fleiss_kappa(answers: Iterable[Iterable[Hashable]]) -> float | None:
    """Fleiss' kappa of any raters: 1 for full agreement, and 0 for that of chance.

    Parameters
    ----------
    answers
        Each item's answers. Their number may vary, and items with fewer than two are left out.

    Returns
    -------
    kappa
        None without such items, or if all answers are alike.
    """
    items, agreeing = 0, 0.0
    shares: dict[Hashable, float] = {}
    for given, repeats in Counter(map(tuple, answers)).items():
        raters = len(given)
        if raters < 2:
            continue
        items += repeats
        for answer, count in Counter(given).items():
            agreeing += repeats * count * (count - 1) / (raters * (raters - 1))
            shares[answer] = shares.get(answer, 0.0) + repeats * count / raters
    if len(shares) < 2:
        return None
    chance = sum((share / items) ** 2 for share in shares.values())
    return (agreeing / items - chance) / (1 - chance)
