"""An evaluation in clinical words, for pages and the command line alike."""

from dataclasses import fields
from typing import Any

from analysis import spans
from analysis.base import Method
from analysis.first_day import TITLES
from analysis.methods import METHODS
from analysis.metrics.detection import LONGEST_S, MERGE_S
from analysis.metrics.events import has_rate
from analysis.training.budget import BELOW_WEAKEST
from seizureweb.modeling.models import VOIDING, Evaluation, Outdated, Purpose, TrainedModel
from seizureweb.recordings.seizures.record import seizures_of
from seizureweb.web.formatting import counted, duration, percent

_SIGNIFICANCE = 0.05
_UNTESTED = "It could not be tested against chance, so nothing shows that it does better."


def headline(evaluation: Evaluation) -> str:
    """Counts that include what was removed are not this patient's, so they are left out."""
    if not evaluation.outdated:
        return _outcome(evaluation)
    flag = f"Outdated: tested on {Outdated(evaluation.outdated).label}."
    return flag if evaluation.outdated in VOIDING else f"{_outcome(evaluation)} {flag}"


def _outcome(evaluation: Evaluation) -> str:
    figures = evaluation.figures
    simulated = " (simulated)." if evaluation.patient.simulated else "."
    if figures["seizures"] is None and not figures["clips"]:
        return f"Balanced accuracy on windows: {percent(figures['balanced_accuracy'])}{simulated}"
    if figures["seizures"] is None:
        clips = figures["clips"]
        right = f"{percent(clips['accuracy'])} of {counted(clips['count'], 'clip')}"
        return f"Classed {right} rightly{simulated}"
    predicts = "p_value" in figures
    caught = f"{figures['caught']} of {counted(figures['seizures'], 'seizure')}"
    text = f"{'Warned of' if predicts else 'Caught'} {caught}"
    if has_rate(figures):
        false = "false warnings" if predicts else "false alarms"
        hours = duration(3600 * figures["background_hours"])
        text += f", {figures['fp_per_hour']:.2f} {false} an hour over {hours}"
    if predicts:
        text += f", under warning {percent(figures['time_in_warning'])} of the time"
    return text + simulated


def caveats(evaluation: Evaluation) -> list[str]:
    """What must be said beside the headline."""
    figures, notes = evaluation.figures, []
    if evaluation.outdated in VOIDING:
        notes.append("Its figures still count what was removed. Do not rely on them.")
    if figures["optimistic"]:
        notes.append(
            "Optimistic: each tested window's neighbours were trained on. For comparison only."
        )
    elif figures["seizures"] is None:
        notes.append("Clips have no place in time, so they give no false alarm rate.")
    elif not has_rate(figures):
        background = duration(3600 * figures["background_hours"])
        notes.append(
            f"The recordings are too short to give a false alarm rate (FP/h): of "
            f"{duration(3600 * figures['tested_hours'])} tested, {background} lie away from "
            f"seizures. An alarm that is always on would catch every seizure too, so look at the "
            f"share of seizure-free windows left alone: "
            f"{percent(figures['windows']['specificity'])}."
        )
    if (p_value := figures.get("p_value")) is not None:
        notes.append(_against_chance(p_value))
    elif "p_value" in figures:
        notes.append(_UNTESTED)
    if evaluation.settings.get("operating_point"):
        notes.append(
            "The operating point was set by a person. The scores are held out, but a point that "
            "was picked on these same seizures flatters them a little; a budget does not."
        )
    if evaluation.left_out:
        notes.append(
            f"Left out for lack of channels: {counted(len(evaluation.left_out), 'recording')}."
        )
    if evaluation.degraded:
        names = dict.fromkeys(n for row in evaluation.degraded for n in row["missing_channels"])
        recordings = counted(len(evaluation.degraded), "recording")
        notes.append(
            f"Degraded: {recordings} had to do without some channels ({', '.join(names)})."
        )
    return notes


def caveats_beside_record(evaluation: Evaluation) -> list[str]:
    """For a page that also gives the number of the patient's seizures."""
    notes = caveats(evaluation)
    if not evaluation.figures["seizures"] or "p_value" in evaluation.figures:
        return notes
    rows = seizures_of(evaluation.patient).values_list("start", "duration_s")
    own = [(at.timestamp(), at.timestamp() + length_s) for at, length_s in rows if at]
    joined = spans.merge(own, closer_than_s=MERGE_S)
    if len(joined) < len(own) or any(end_s - at_s > LONGEST_S for at_s, end_s in joined):
        notes.append(
            f"This test counts seizures less than {MERGE_S:.0f} s apart as one, and one over "
            f"{LONGEST_S / 60:.0f} minutes as several, so its count can differ from the record's."
        )
    return notes


def _against_chance(p_value: float) -> str:
    if p_value < _SIGNIFICANCE:
        return f"This is better than chance (P = {p_value:.2g})."
    return (
        f"This is not shown to be better than chance (P = {p_value:.2g}): "
        f"warnings at random times could have done as well."
    )


def doubt(model: TrainedModel) -> str:
    """Why a predictor's warnings should not be relied on. Empty if there is no such reason."""
    if model.purpose != Purpose.PREDICT:
        return ""
    if not model.evaluation:
        return f"{model} is not validated, so nothing shows that it beats chance for this patient."
    if (p_value := model.evaluation.figures.get("p_value")) is None:
        return f"{model} could not be tested against chance, so nothing shows that it beats it."
    if p_value < _SIGNIFICANCE:
        return ""
    return (
        f"{model} does not beat chance for this patient (P = {p_value:.2g}). "
        f"Do not rely on its warnings, or on their absence."
    )


def why_never_active(model: TrainedModel) -> str:
    """Empty if an admin may activate it."""
    if model.purpose == Purpose.DETECT and not model.personalized:
        return f"{model} is not personalized. It raises candidates, and is never active."
    if not model.personalized or (doubt(model) and model.source_patients.exists()):
        return f"{model} started from other patients, so it cannot warn until it beats chance."
    return ""


def training_notes(model: TrainedModel) -> list[str]:
    """Earlier releases stored a note that called the training seizures held out."""
    notes = model.description["learned"].get("notes", [])
    return [
        note.replace("which every held-out seizure passed well", BELOW_WEAKEST) for note in notes
    ]


def why_outdated(model: TrainedModel) -> str:
    return f"{model} learned from {Outdated(model.outdated).label}." if model.outdated else ""


def degraded(missing_channels: list[str]) -> str:
    return f"Degraded: scored without {', '.join(missing_channels)}."


def method_title(name: str) -> str:
    return TITLES.get(name) or (METHODS[name].title if name in METHODS else name)


def changed_settings(name: str, settings: dict[str, Any]) -> str:
    """Of a method whose package has gone, only the defaults that all methods share are known."""
    defaults = {part.name: part.default for part in fields(METHODS.get(name, Method))}
    return ", ".join(
        f"{key} = {value}" for key, value in settings.items() if value != defaults.get(key)
    )


def not_compared(failure: dict[str, Any]) -> str:
    """One of a comparison's `failures`."""
    changed = changed_settings(failure["method"], failure["settings"])
    return f"{failure['method']}{f' ({changed})' if changed else ''}: {failure['reason']}"


def details(evaluation: Evaluation) -> list[tuple[str, str]]:
    """Names and values, each rate with its exact 95% interval."""
    figures, windows = evaluation.figures, evaluation.figures["windows"]
    rows = []
    if figures["seizures"] is not None:
        rows += [
            ("Sensitivity", _ranged(figures, "sensitivity", ".0%")),
            ("FP/h", _ranged(figures, "fp_per_hour", ".2f") if has_rate(figures) else "–"),
            ("False alarms", str(figures["false_alarms"])),
            (
                "False alarms per 24 h",
                f"{24 * figures['fp_per_hour']:.1f}" if has_rate(figures) else "–",
            ),
            ("Hours tested", f"{figures['tested_hours']:.2f}"),
            ("Hours behind FP/h", f"{figures['background_hours']:.2f}"),
        ]
    if clips := figures["clips"]:
        ranged = clips | {f"{key}_interval": value for key, value in clips["intervals"].items()}
        rows += [(f"Clip {key}", _ranged(ranged, key, ".0%")) for key in clips["intervals"]]
    if figures.get("p_value") is not None:
        rows += [
            (
                "Sensitivity, lead seizures",
                f"{percent(figures['lead_sensitivity'])} of {figures['lead_seizures']}",
            ),
            ("Time in warning", percent(figures["time_in_warning"])),
            (
                "Sensitivity of chance, at that time in warning",
                percent(figures["chance_sensitivity"]),
            ),
            ("P against chance", f"{figures['p_value']:.2g}"),
        ]
    if figures.get("f1") is not None and has_rate(figures):
        rows += [("Precision", percent(figures["precision"])), ("F1", f"{figures['f1']:.2f}")]
    for name, key in (("Median delay", "median_delay_s"), ("Median lead", "median_lead_time_s")):
        if figures.get(key) is not None:
            rows.append((name, duration(figures[key])))
    for name in ("auc", "sensitivity", "specificity", "balanced_accuracy"):
        label = "Window AUC" if name == "auc" else f"Window {name.replace('_', ' ')}"
        rows.append((label, "–" if windows[name] is None else f"{windows[name]:.3f}"))
    return [*rows, ("Folds", str(figures["folds"]))] if "folds" in figures else rows


def _ranged(figures: dict[str, Any], key: str, style: str) -> str:
    if figures[key] is None:
        return "–"
    low, high = figures[f"{key}_interval"]
    return f"{figures[key]:{style}} (95% interval {low:{style}} to {high:{style}})"
