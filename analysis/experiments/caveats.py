"""What must be said above an experiment's tables. Each function takes one of `Results.parts`."""

from analysis.evaluation.protocols import ACROSS_PATIENTS
from analysis.experiments.results import Results
from analysis.experiments.statistics import MIN_PATIENTS_TO_TEST, SIGNIFICANT
from analysis.io.strings import some_of
from analysis.metrics.events import MIN_BACKGROUND_HOURS, has_rate


def of_figures(part: Results) -> list[str]:
    measured = [outcome for outcome in part.outcomes if outcome.figures]
    if not measured:
        return []
    notes = []
    if measured[0].simulated:
        notes.append("These patients are simulated. The figures say nothing about people.")
    if part.protocol == "shuffled":
        notes.append("Optimistic: each tested window's neighbours were trained on.")
    if part.protocol in ACROSS_PATIENTS:
        notes.append(
            "If one person is in the cohort under two codes, their figures are not held out."
        )
    notes += of_rates(part)
    covered = {frozenset(o.patient for o in part.measured(method)) for method in part.methods}
    if len(covered - {frozenset()}) > 1:
        notes.append(
            "The methods were not all measured on the same patients, so their means cannot be "
            "compared. The paired differences can."
        )
    for method in part.methods:
        said = dict.fromkeys(n for o in part.measured(method) for n in o.details["notes"])
        notes += [f"{method}: {note}" for note in said]
        if lacking := [o.patient for o in part.measured(method) if o.details["left_out"]]:
            notes.append(
                f"{method}: recordings of {some_of(lacking)} lack its channels, and are left out."
            )
    return notes


def of_rates(part: Results) -> list[str]:
    timed = [
        (outcome.patient, has_rate(outcome.figures))
        for outcome in part.outcomes
        if outcome.figures and outcome.figures["seizures"] is not None
    ]
    if not (short := list(dict.fromkeys(code for code, rated in timed if not rated))):
        return []
    whose = f" for {some_of(short)}" if any(rated for _, rated in timed) else ""
    return [
        f"There is no false alarm rate (FP/h){whose}: under {60 * MIN_BACKGROUND_HOURS:.0f} "
        "minutes of a patient's tested EEG lie away from seizures. An alarm that is always on "
        "would catch every seizure too, so read the seizures caught beside the window specificity."
    ]


def of_differences(patients: list[int]) -> list[str]:
    """`patients` has the number behind each difference."""
    if min(patients, default=MIN_PATIENTS_TO_TEST) >= MIN_PATIENTS_TO_TEST:
        return []
    return [
        f"With fewer than {MIN_PATIENTS_TO_TEST} patients, no difference can reach "
        f"P < {SIGNIFICANT}, however large it is."
    ]
