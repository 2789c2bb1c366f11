"""What a campaign's labels have bought."""

from dataclasses import asdict
from itertools import groupby
from typing import Any

from analysis.charts import Chart, Marker, Series
from labeling.comparing import Tests, balanced_error
from labeling.models import Answer, Campaign, Label, Window
from seizureweb.modeling.models import Purpose, TrainedModel

CLOSE_ERROR = 0.01
_AXES = {"labels": "Answers", "minutes": "Expert minutes", "windows": "Windows labeled"}


def active_model(campaign: Campaign) -> TrainedModel | None:
    return campaign.patient.trained_models.filter(purpose=campaign.purpose, active=True).first()


def _answered(campaign: Campaign, **conditions: Any) -> dict[int, int]:
    """The window of each annotation that the campaign has led to. Doubt teaches nothing."""
    links = Window.annotations.through.objects.filter(
        window__round__campaign=campaign, **conditions
    )
    return dict(links.exclude(annotation__kind=Answer.UNSURE).values_list("annotation", "window"))


def unlearned(campaign: Campaign) -> int:
    """How many windows were answered or corrected after the last round's model was trained."""
    last = campaign.rounds.select_related("model").last()
    if not (last and last.model and last.model.personalized):
        return 0
    ever, now = _answered(campaign), _answered(campaign, annotation__superseded_at=None)
    learned = ever.keys() & last.model.training_annotations
    return len({ever[pk] for pk in learned ^ now.keys()})


def rounds(campaign: Campaign) -> list[dict[str, Any]]:
    """Each round's model, with the answers that it learned from and the minutes before it."""
    labels = Label.objects.filter(window__round__campaign=campaign)
    looks, answered = list(labels.values_list("created_at", "seconds")), _answered(campaign)
    tests, active = Tests(campaign.patient), active_model(campaign)
    active_test = tests.of(active)
    test_sets: dict[object, int] = {}
    rows = []
    for batch in campaign.rounds.select_related("model__evaluation__patient"):
        error, tested_on = balanced_error(batch.model), tests.of(batch.model)
        active_error = balanced_error(active) if tested_on == active_test else None
        learned = answered.keys() & (batch.model.training_annotations if batch.model else ())
        rows.append(
            {
                "number": batch.number,
                "model": batch.model,
                "labels": len({answered[pk] for pk in learned}),
                "windows": batch.labeled_windows,
                "minutes": sum(seconds for at, seconds in looks if at <= batch.created_at) / 60,
                "error": error,
                "test_set": test_sets.setdefault(tested_on, len(test_sets) + 1),
                "against_active": None
                if error is None or active_error is None
                else error - active_error,
                "tested_differently": tests.difference(batch.model, active),
                "lowest_confidence": batch.lowest_confidence,
                "replaced": batch.replaced_id,
                "undone_at": batch.undone_at,
                "not_activated": batch.not_activated,
            }
        )
    return rows


def curves(campaign: Campaign, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A detector's answer mostly labels one window, so its curve against windows says no more."""
    keys = list(_AXES) if campaign.purpose == Purpose.PREDICT else ["labels", "minutes"]
    measured = {k: [r for r in rows if None not in (r["error"], r[k])] for k in keys}
    return [asdict(_curve(key, own)) for key, own in measured.items() if own]


def _curve(key: str, rows: list[dict[str, Any]]) -> Chart:
    """A line breaks where the test changed, since the error then means something else."""
    stretches = [list(group) for _, group in groupby(rows, key=lambda row: row["test_set"])]
    series = [
        Series(f"From round {own[0]['number']}", [r[key] for r in own], [r["error"] for r in own])
        for own in stretches
    ]
    if compared := [row for row in rows if row["against_active"] is not None]:
        level = compared[0]["error"] - compared[0]["against_active"]
        series.append(Series("Active model", [compared[0][key], compared[-1][key]], [level] * 2))
    latest, markers = stretches[-1], []
    enough = next(row for row in latest if row["error"] <= latest[-1]["error"] + CLOSE_ERROR)
    if enough is not latest[-1]:
        markers = [Marker(enough[key], f"Round {enough['number']} was as good as the latest")]
    title, y_label = f"Held-out error against {_AXES[key].lower()}", "Balanced error of windows"
    return Chart("line", title, _AXES[key], y_label, series, markers=markers, y_from_zero=True)
