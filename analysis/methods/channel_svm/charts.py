"""Draws a ranking of channels, and one of feature subsets by kernel."""

from collections.abc import Sequence

from analysis.charts import Chart, Series, Value
from analysis.methods.channel_svm.candidates import Candidate, best_first

KERNELS = {"linear": "Linear", "polynomial": "Polynomial", "rbf": "RBF"}
_SHOWN_PER_KERNEL = 5


def channel_charts(channels: Sequence[str], scores: Sequence[float], note: str) -> list[Chart]:
    """`scores` are balanced accuracies."""
    order = sorted(range(len(channels)), key=lambda place: -scores[place])
    label = "Balanced accuracy"
    series = [Series(label, [channels[i] for i in order], [scores[i] for i in order])]
    return [
        Chart("head", "Channel ranking on the head", series=series, value_label=label, note=note),
        Chart("bar", "Channel ranking", "Channel", label, series, note=note),
    ]


def subset_charts(candidates: Sequence[Candidate], names: Sequence[str], note: str) -> list[Chart]:
    ranked = best_first(candidates)
    rows: list[list[Value]] = []
    series = []
    for kernel, title in KERNELS.items():
        own = [candidate for candidate in ranked if candidate.kernel == kernel]
        for one in own[:_SHOWN_PER_KERNEL]:
            features = ", ".join(names[column] for column in one.columns)
            rows.append([title, features, one.rates.sensitivity, one.rates.specificity, one.merit])
        if own:
            specificities: list[Value] = [one.rates.specificity for one in own]
            series.append(Series(title, specificities, [one.rates.sensitivity for one in own]))
    columns: list[Value] = ["Kernel", "Features", "Sensitivity", "Specificity", "Merit"]
    return [
        Chart("table", "Best feature subsets by kernel", columns=columns, cells=rows, note=note),
        Chart("scatter", "Every subset tried", "Specificity", "Sensitivity", series, note=note),
    ]
