"""What a page needs to show rows of figures: the columns that have values, and the caveats."""

from collections.abc import Sequence
from typing import Any

from analysis.metrics.events import MIN_BACKGROUND_HOURS, has_rate
from seizureweb.modeling.evaluation import results


def filled_columns(rows: Sequence[dict[str, Any]]) -> set[str]:
    return {name for name in results.FIGURES if any(row[name] is not None for row in rows)}


def table_caveats(rows: Sequence[dict[str, Any]]) -> list[str]:
    """Only those that bear on one of these rows."""
    notes = []
    single = (row for row in rows if row["evaluation"] or row.get("external_model"))
    events = [row for row in single if row["seizures"] is not None]
    if short := [row for row in events if not has_rate(row)]:
        which = "Every row has" if len(short) == len(events) else "A row with no FP/h has"
        notes.append(
            f"{which} less than {60 * MIN_BACKGROUND_HOURS:.0f} minutes of background, "
            "too little for a false alarm rate (FP/h). Sensitivity then says little: look at AUC "
            "and balanced accuracy, which are of windows."
        )
    if any(row.get("point_set_by_person") for row in rows):
        notes.append(
            "Where a person set the operating point, it may have been picked on these same "
            "seizures, which flatters that row a little."
        )
    if any(row["settings"] == results.MIXED_SETTINGS for row in rows):
        notes.append(
            "A total with mixed settings pools patients whose models were made differently, so it "
            "is the figure of no one setting."
        )
    return notes
