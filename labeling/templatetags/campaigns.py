"""For the patient's page, whose app stands beside this one and cannot import it."""

from typing import Any

from django import template

from labeling import activating, progress
from labeling.models import Campaign

register = template.Library()
register.filter(activating.undoable)


@register.filter
def label_curve(campaign: Campaign) -> list[dict[str, Any]]:
    """Held-out error against answers, once it has two rounds to compare."""
    rounds = progress.rounds(campaign)
    measured = sum(row["error"] is not None for row in rounds)
    return progress.curves(campaign, rounds)[:1] if measured > 1 else []
