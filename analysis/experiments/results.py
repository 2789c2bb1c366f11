"""An experiment's outcomes as tidy tables: by patient, as means, and as paired differences."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from statistics import mean
from typing import Any

from analysis.experiments import statistics
from analysis.experiments.figures import FIGURES, Figure
from analysis.experiments.measuring import Outcome
from analysis.metrics.intervals import Interval, binomial_interval, poisson_interval
from analysis.tables import figure_row

Row = dict[str, Any]
_COUNTED = ("seizures", "caught", "false_alarms", "background_hours")


@dataclass(frozen=True)
class Results:
    """Every method's outcome on every patient. `pandas.DataFrame` takes each of its tables.

    Detectors and predictors are never compared or pooled, nor are real and simulated patients.

    Attributes
    ----------
    outcomes
        In the order in which methods and patients are to be shown.
    protocol
        How all were tested.
    """

    outcomes: Sequence[Outcome]
    protocol: str = "blocks"

    @property
    def methods(self) -> list[str]:
        """Their labels."""
        return list(dict.fromkeys(outcome.method for outcome in self.outcomes))

    @property
    def patients(self) -> list[str]:
        """Their codes."""
        return list(dict.fromkeys(outcome.patient for outcome in self.outcomes))

    def parts(self) -> list["Results"]:
        """One for each purpose, with real patients before simulated ones."""
        kinds = sorted({(outcome.simulated, outcome.purpose) for outcome in self.outcomes})
        return [
            replace(self, outcomes=[o for o in self.outcomes if (o.simulated, o.purpose) == kind])
            for kind in kinds
        ]

    def measured(self, method: str) -> list[Outcome]:
        """Those that have figures.

        Parameters
        ----------
        method
            One of `methods`.
        """
        return [o for o in self.outcomes if o.method == method and o.figures]

    def values(self, method: str, figure: str) -> dict[str, float]:
        """By patient, for those who have it.

        Parameters
        ----------
        method
            One of `methods`.
        figure
            As in the column `figure` of `means`.
        """
        read = FIGURES[figure].of
        found = {o.patient: read(o.figures) for o in self.measured(method) if o.figures}
        return {code: value for code, value in found.items() if value is not None}

    def by_patient(self) -> list[Row]:
        """A row for each method and patient, with all of its figures or with `not_measured`."""
        rows = [
            {
                "method": outcome.method,
                "patient": outcome.patient,
                "simulated": outcome.simulated,
                **(figure_row(outcome.figures) if outcome.figures else {}),
            }
            for outcome in self.outcomes
        ]
        blank = dict.fromkeys(name for row in rows for name in row)
        return [
            blank | row | {"not_measured": outcome.not_measured}
            for row, outcome in zip(rows, self.outcomes, strict=True)
        ]

    def totals(self) -> list[Row]:
        """A row for each method, with its seizures, false alarms and hours summed over patients.

        For a predictor, `better_than_chance` counts the patients with P under 0.05.
        """
        return [
            part._about(method) | {"patients": len(own)} | _summed(own) | _against_chance(own)
            for part in self.parts()
            for method in part.methods
            for own in [part.measured(method)]
        ]

    def means(self) -> list[Row]:
        """A row for each method and figure: the `mean` over `patients`, with `low` and `high`.

        The interval is Student's. For seizures caught and FP/h it also takes in the exact interval
        of the summed counts, since patients who all score alike would otherwise leave no doubt.
        """
        return [row for part in self.parts() for row in part._means()]

    def differences(self) -> list[Row]:
        """A row for each pair of methods and figure, over the `patients` who have both.

        `difference` is the mean of `method` less `other`, with Student's `low` and `high`.
        `better_on` and `worse_on` count patients. `p_value` is of Wilcoxon's signed-rank test, and
        `p_holm` allows for the other pairs of methods in that figure.
        """
        return [
            row for part in self.parts() for f in FIGURES.values() for row in part._differences(f)
        ]

    def label_curves(self) -> list[Row]:
        """A row for each method, patient, strategy and `share` of the pool labeled."""
        return [
            {
                "method": outcome.method,
                "patient": outcome.patient,
                "simulated": outcome.simulated,
                "strategy": strategy,
                "share": share,
                "auc": auc,
                "auc_with_all_labels": outcome.label_curves["all_labels"],
            }
            for outcome in self.outcomes
            for strategy, aucs in outcome.label_curves.get("strategies", {}).items()
            for share, auc in zip(outcome.label_curves["shares"], aucs, strict=True)
        ]

    def _about(self, method: str) -> Row:
        return {"method": method, "simulated": self.outcomes[0].simulated}

    def _means(self) -> Iterator[Row]:
        for method in self.methods:
            for figure in FIGURES.values():
                if values := self.values(method, figure.key):
                    counts = _summed([o for o in self.measured(method) if o.patient in values])
                    low, high = _interval(figure, list(values.values()), counts) or (None, None)
                    yield self._about(method) | {
                        "figure": figure.key,
                        "patients": len(values),
                        "mean": mean(values.values()),
                        "low": low,
                        "high": high,
                    }

    def _differences(self, figure: Figure) -> list[Row]:
        rows: list[Row] = []
        values = {method: self.values(method, figure.key) for method in self.methods}
        for method, other in combinations(self.methods, 2):
            pairs = [(v, values[other][c]) for c, v in values[method].items() if c in values[other]]
            if len(pairs) < 2:
                continue
            ours, theirs = zip(*pairs, strict=True)
            paired = statistics.paired_difference(ours, theirs)
            counts = (paired["ahead_on"], sum(own < rival for own, rival in pairs))
            better_on, worse_on = counts if figure.higher_is_better else counts[::-1]
            rows.append(
                self._about(method)
                | {"other": other, "figure": figure.key, "patients": len(pairs)}
                | {"difference": paired["difference"]}
                | dict(zip(("low", "high"), paired["interval"], strict=True))
                | {"better_on": better_on, "worse_on": worse_on}
                | {"p_value": statistics.signed_rank_p(ours, theirs)}
            )
        adjusted = statistics.holm([row["p_value"] for row in rows])
        return [row | {"p_holm": p_value} for row, p_value in zip(rows, adjusted, strict=True)]


def _summed(outcomes: Sequence[Outcome]) -> Row:
    """None where no patient has events, as with clips."""
    timed = [o.figures for o in outcomes if o.figures and o.figures["seizures"] is not None]
    return {name: sum(each[name] for each in timed) if timed else None for name in _COUNTED}


def _against_chance(outcomes: Sequence[Outcome]) -> Row:
    p_values = [(outcome.figures or {}).get("p_value") for outcome in outcomes]
    beaten = [p_value < statistics.SIGNIFICANT for p_value in p_values if p_value is not None]
    return {"better_than_chance": sum(beaten) if beaten else None}


def _interval(figure: Figure, values: list[float], counts: Row) -> Interval | None:
    found = [statistics.mean_interval(values)]
    if figure.key == "sensitivity":
        found.append(binomial_interval(counts["caught"], counts["seizures"]))
    elif figure.key == "fp_per_hour":
        found.append(poisson_interval(counts["false_alarms"], counts["background_hours"]))
    ends = [end for interval in found if interval for end in interval]
    return (max(min(ends), figure.bounds[0]), min(max(ends), figure.bounds[1])) if ends else None
