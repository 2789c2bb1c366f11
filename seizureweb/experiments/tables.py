"""One part of an experiment's results in words, for its page and the command line alike."""

from dataclasses import dataclass, field, replace
from typing import Any

from analysis.experiments import Outcome, Results, caveats
from analysis.experiments.figures import FIGURES, Figure
from analysis.experiments.statistics import SIGNIFICANT
from seizureweb.modeling import unused_channels
from seizureweb.modeling.evaluation.summaries import degraded
from seizureweb.web.formatting import counted, hours, percent

_NONE = "–"


@dataclass(frozen=True)
class Cell:
    text: str = _NONE
    note: str = ""
    strong: bool = False


@dataclass(frozen=True)
class Table:
    """`name` is that of its numbers, in `reading.TABLES`. A row's first cell is its heading."""

    name: str
    title: str
    columns: list[str]
    rows: list[list[Cell]]
    caveats: list[str] = field(default_factory=list)
    note: str = ""
    bold: str = ""  # what that means, where it can be shown

    def without_empty_columns(self) -> "Table":
        kept = [n for n in range(len(self.columns)) if any(r[n] != Cell() for r in self.rows)]
        rows = [[row[n] for n in kept] for row in self.rows]
        columns = [self.columns[n] for n in kept]
        return replace(self, columns=columns, rows=rows)


def title_of(part: Results) -> str:
    first = part.outcomes[0]
    return f"{first.purpose.capitalize()}{' (simulated)' * first.simulated}"


def figures_in(part: Results) -> list[Figure]:
    return [f for key, f in FIGURES.items() if any(part.values(m, key) for m in part.methods)]


def means(part: Results) -> Table:
    found = {(row["method"], row["figure"]): row for row in part.means()}
    rows = [
        [
            Cell(total["method"]),
            Cell(f"{total['patients']} of {len(part.patients)}"),
            *(_mean(found.get((total["method"], key)), total) for key in FIGURES),
            Cell() if beaten is None else Cell(f"{beaten} of {total['patients']}"),
        ]
        for total in part.totals()
        for beaten in [total["better_than_chance"]]
    ]
    columns = ["Method", "Patients", *(f.title for f in FIGURES.values()), "Beat chance"]
    note = "Means over patients, with 95% intervals. Counts are summed over them."
    table = Table("means", "Means", columns, rows, caveats.of_figures(part), note)
    return table.without_empty_columns()


def _mean(row: dict[str, Any] | None, total: dict[str, Any]) -> Cell:
    if row is None:
        return Cell()
    figure, notes = FIGURES[row["figure"]], []
    if row["low"] is not None:
        notes.append(f"{_shown(row['low'], figure)} to {_shown(row['high'], figure)}")
    if row["patients"] < total["patients"]:
        notes.append(f"of {counted(row['patients'], 'patient')}")
    elif counts := _behind(total, figure):
        notes.append(counts)
    return Cell(_shown(row["mean"], figure), "\n".join(notes))


def by_patient(part: Results, figure: Figure) -> Table:
    values = [part.values(method, figure.key) for method in part.methods]
    outcomes = {(outcome.method, outcome.patient): outcome for outcome in part.outcomes}
    rows = []
    for code in part.patients:
        shown = [_shown(own[code], figure) if code in own else _NONE for own in values]
        known = [own[code] for own in values if code in own]
        best = _shown((max if figure.higher_is_better else min)(known or [0]), figure)
        has_lead = len({*shown} - {_NONE}) > 1
        cells = [
            Cell(
                text,
                _behind(outcomes[method, code].figures or {}, figure),
                has_lead and text == best,
            )
            if text != _NONE
            else Cell()
            for method, text in zip(part.methods, shown, strict=True)
        ]
        rows.append([Cell(code), *cells])
    title, columns = f"{figure.title} by patient", ["Patient", *part.methods]
    bold = "The best of each row is bold." * (len(part.methods) > 1)
    table = Table("by_patient", title, columns, rows, _limits(part, figure), bold=bold)
    return table.without_empty_columns()


def _limits(part: Results, figure: Figure) -> list[str]:
    """Beside those that stand above the means."""
    of_events = figure.key in ("sensitivity", "fp_per_hour", "median_delay_s")
    return caveats.of_rates(part) if of_events else []


def _behind(figures: dict[str, Any], figure: Figure) -> str:
    """The counts that a rate rests on."""
    if figure.key == "sensitivity":
        return f"{figures['caught']} of {figures['seizures']}"
    if figure.key == "fp_per_hour":
        return f"{figures['false_alarms']} in {hours(figures['background_hours'])}"
    return ""


def differences(part: Results, figure: Figure) -> Table:
    found = [row for row in part.differences() if row["figure"] == figure.key]
    rows = [
        [
            Cell(f"{row['method']} less {row['other']}"),
            Cell(_gain(row["difference"], figure), _gain_interval(row, figure)),
            Cell(f"{row['better_on']} of {row['patients']}", f"worse on {row['worse_on']}"),
            Cell(
                "<0.001" if row["p_holm"] < 0.001 else f"{row['p_holm']:.3f}",
                strong=row["p_holm"] < SIGNIFICANT,
            ),
        ]
        for row in found
    ]
    note = (
        "Mean differences on the same patients, with 95% t intervals. P is of Wilcoxon's "
        "signed-rank test, adjusted by Holm for the number of rows, and not for other figures."
    )
    limits = _limits(part, figure) + caveats.of_differences([row["patients"] for row in found])
    columns = ["Methods", "Difference", "Better on", "P"]
    return Table(
        "differences", f"Paired differences in {_inline(figure)}", columns, rows, limits, note
    )


def _inline(figure: Figure) -> str:
    return figure.title if figure.title[1].isupper() else figure.title[0].lower() + figure.title[1:]


def _gain_interval(row: dict[str, Any], figure: Figure) -> str:
    """Equal differences have no spread, which does not make them certain."""
    if row["low"] == row["high"]:
        return ""
    return f"{_gain(row['low'], figure)} to {_gain(row['high'], figure)}"


def _gain(value: float, figure: Figure) -> str:
    text = f"{100 * value:+.0f} points" if "%" in figure.style else f"{value:+{figure.style}}"
    return text.replace("-", "−")


def _shown(value: float, figure: Figure) -> str:
    return percent(value) if "%" in figure.style else f"{value:{figure.style}}"


def not_measured(part: Results) -> list[str]:
    """Each reason once, after those whom it concerns."""
    return _grouped(part, [(outcome, outcome.not_measured) for outcome in part.outcomes])


def remarks(part: Results) -> list[str]:
    """Channels that were not used or were lacking, label curves that failed, and clusters."""
    said = []
    for outcome in part.outcomes:
        details, reason = outcome.details, outcome.label_curves.get("reason")
        said.append((outcome, unused_channels.in_words(details.get("unused_channels", ()))))
        said.append(
            (outcome, degraded(names) if (names := details.get("missing_channels")) else "")
        )
        said.append((outcome, f"No label curves. {reason}" if reason else ""))
    return _grouped(part, said)


def clusters(part: Results) -> Table:
    rows = [
        [
            Cell(outcome.patient),
            Cell(outcome.method),
            Cell(", ".join(cluster["patients"])),
            Cell(f"{cluster['folds']} of {(outcome.figures or {})['folds']}"),
        ]
        for outcome in part.outcomes
        for cluster in outcome.details.get("clusters", ())
        if cluster["folds"]
    ]
    note = (
        "The other patients are clustered by how their models do on each other. Each block is "
        "tested with the model of the cluster that does best on the patient's other blocks."
    )
    columns = ["Patient", "Method", "Cluster", "Blocks"]
    return Table("", "The cluster that each patient was tested with", columns, rows, note=note)


def _grouped(part: Results, said: list[tuple[Outcome, str]]) -> list[str]:
    codes: dict[tuple[str, str], list[str]] = {}
    for outcome, sentence in said:
        if sentence:
            codes.setdefault((sentence, outcome.method), []).append(outcome.patient)
    methods: dict[tuple[str, str], list[str]] = {}
    for (sentence, method), own in codes.items():
        whom = "every patient" if len(own) == len(part.patients) > 1 else ", ".join(own)
        methods.setdefault((sentence, whom), []).append(method)
    return [f"{', '.join(own)} on {whom}: {sentence}" for (sentence, whom), own in methods.items()]
