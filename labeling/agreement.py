"""How well a campaign's raters agree."""

from itertools import combinations
from typing import Any

from analysis.active.agreement import cohen_kappa, fleiss_kappa
from labeling.models import Campaign, Label
from seizureweb.accounts.models import User


def agreement(campaign: Campaign) -> dict[str, Any]:
    """Of each rater's first answers: after one, they see the score and the others' answers."""
    labels = Label.objects.filter(window__round__campaign=campaign, adjudicates=False)
    by_rater: dict[User, dict[int, str]] = {}
    for label in labels.exclude(answer="").select_related("author"):
        by_rater.setdefault(label.author, {}).setdefault(label.window_id, label.answer)
    pairs = []
    for (first, a), (second, b) in combinations(by_rater.items(), 2):
        if shared := sorted(a.keys() & b):
            kappa = cohen_kappa([a[w] for w in shared], [b[w] for w in shared])
            pairs.append(
                {"raters": [str(first), str(second)], "segments": len(shared), "cohen_kappa": kappa}
            )
    by_window: dict[int, list[str]] = {}
    for own in by_rater.values():
        for window_id, answer in own.items():
            by_window.setdefault(window_id, []).append(answer)
    several = [answers for answers in by_window.values() if len(answers) > 1]
    return {"pairs": pairs, "segments": len(several), "fleiss_kappa": fleiss_kappa(several)}
