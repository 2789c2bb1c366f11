"""For the patient's page, whose app stands beside this one and cannot import it."""

from typing import Any

from django import template

from labeling import progress
from labeling.models import Campaign

register = template.Library()


@register.filter
def label_curve(campaign: Campaign) -> list[dict[str, Any]]:
    """Held-out error against windows labeled, once it has two rounds to compare."""
    rounds = progress.rounds(campaign)
    return progress.curves(rounds)[:1] if sum(r["error"] is not None for r in rounds) > 1 else []
