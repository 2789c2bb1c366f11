"""A stored experiment's results, for pages, the API and the command line alike."""

import io
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.db.models import QuerySet
from rest_framework import serializers

from analysis.evaluation.protocols import ACROSS_PATIENTS
from analysis.experiments import Outcome, Results, caveats
from analysis.io.lists import SafeWriter
from analysis.io.strings import some_of
from seizureweb.accounts.models import User
from seizureweb.experiments import freezing
from seizureweb.experiments.models import Experiment, Measurement
from seizureweb.jobs.models import JobState
from seizureweb.recordings.access import visible_patients
from seizureweb.recordings.models import Patient
from seizureweb.web.formatting import counted

Row = dict[str, Any]
TABLES: dict[str, Callable[[Results], list[Row]]] = {
    "by_patient": Results.by_patient,
    "totals": Results.totals,
    "means": Results.means,
    "differences": Results.differences,
    "label_curves": Results.label_curves,
}
_SAME_WITHIN = 1e-9


def visible_experiments(user: User) -> QuerySet[Experiment]:
    """It names all of its patients, so its reader must see them all."""
    if user.is_admin:
        return Experiment.objects.all()
    hidden = Patient.objects.exclude(pk__in=visible_patients(user))
    return Experiment.objects.exclude(members__patient__in=hidden)


class Definition(serializers.ModelSerializer[Experiment]):
    cohort = serializers.CharField(source="cohort_name")

    class Meta:
        model = Experiment
        fields = [
            "id",
            "cohort",
            "methods",
            "protocol",
            "seed",
            "software",
            "fingerprint",
            "created_at",
        ]


@dataclass(frozen=True)
class Repetition:
    """How an experiment came out beside the one that it repeats."""

    of: Experiment
    compared: int
    differing: list[str]
    changes: list[str]
    lacking: list[str]  # who had figures then, and whose job has now failed or was cancelled

    @property
    def same_figures(self) -> bool:
        return bool(self.compared) and not (self.differing or self.lacking)

    @property
    def verdict(self) -> str:
        if not (self.compared and self.lacking):
            return self._of_the_compared()
        return f"It lacks figures for {some_of(self.lacking)}. {self._of_the_compared()}"

    def _of_the_compared(self) -> str:
        if not self.compared:
            return f"It repeats {self.of}, with which it has no figures in common."
        if not self.differing:
            return f"Wherever both have figures, they are the same as in {self.of}."
        differ = f"The figures differ from {self.of} for {some_of(self.differing)}."
        if self.changes:
            return differ
        return (
            f"{differ} Neither the data nor the software has changed, so the cause is the machine, "
            "a method that does not follow the seed, or a damaged file, which `verify` finds."
        )


class Reading:
    """With `causes`, a failed job gives its cause. That can name a file, so it is for admins."""

    def __init__(self, experiment: Experiment, causes: bool) -> None:
        self.experiment, self._causes = experiment, causes
        rows = experiment.measurements.select_related("member__patient", "job")
        self._rows = list(rows.defer("member__recordings"))
        self.measurements = [row for row in self._rows if not row.of_labeling]
        self._curves = {(r.member_id, r.place): r for r in self._rows if r.of_labeling}
        self._codes = {row.member_id: row.member.patient.code for row in self._rows}
        self.waiting = [row for row in self.measurements if row.is_waiting]
        self.curves_waiting = [row for row in self._curves.values() if row.is_waiting]
        self.given_up = [row for row in self._rows if row.outcome is None and not row.is_waiting]

    @property
    def progress(self) -> float:
        """Of the figures, and once they are there, of the label curves."""
        left = sum(1 - row.job.progress for row in self.waiting or self.curves_waiting if row.job)
        return 1 - left / max(1, len(self.measurements))

    @cached_property
    def results(self) -> Results:
        return Results([*map(self._outcome, self.measurements)], self.experiment.protocol)

    def _outcome(self, row: Measurement) -> Outcome:
        entry, patient = self.experiment.methods[row.place], row.member.patient
        stored = dict(row.outcome or {"not_measured": self._why_not(row)})
        details = stored["details"] = dict(stored.get("details", {}))
        # A mean over those who happen to be ready would mislead.
        if (curves := self._curves.get((row.member_id, row.place))) and not self.curves_waiting:
            stored["label_curves"] = curves.outcome or {"reason": self._why_not(curves)}
        if "trained_on" in details:
            details["trained_on"] = self._named(details["trained_on"])
        if "clusters" in details:
            clusters = details["clusters"]
            details["clusters"] = [c | {"patients": self._named(c["patients"])} for c in clusters]
        return Outcome(patient.code, entry["label"], entry["purpose"], patient.simulated, **stored)

    def _named(self, ids: Sequence[int]) -> list[str]:
        return [self._codes.get(member_id, "(erased)") for member_id in ids]

    def _why_not(self, row: Measurement) -> str:
        if row.is_waiting:
            return "It has not finished."
        if not row.job or row.job.state != JobState.FAILED:
            return "It was cancelled."
        return f"It failed. {row.job.outcome if self._causes else 'An admin can see why.'}"

    def caveats(self) -> list[str]:
        """Those that limit all of it."""
        notes = []
        if erased := freezing.erased_from(self.experiment):
            learned = self.experiment.protocol in ACROSS_PATIENTS
            notes.append(
                f"{counted(erased, 'patient')} of {self.experiment.patient_count} erased since. "
                "The figures are now without them, and the fingerprint is still with them."
                + " The others' models may have learned from them."
                * learned
            )
        live = {r.member.patient.code for r in self.measurements if r.member.streams_left_out}
        if live:
            notes.append(f"EEG that was still arriving is left out for {some_of(sorted(live))}.")
        return notes

    def repetition(self) -> Repetition | None:
        if not (earlier := self.experiment.repeats) or self.waiting:
            return None
        keyed = earlier.measurements.values_list(
            "member__patient", "place", "of_labeling", "outcome"
        )
        before = {tuple(key): outcome for *key, outcome in keyed if outcome}
        agree, lacking = [], []
        for row in self._rows:
            old = before.get((row.member.patient_id, row.place, row.of_labeling))
            if old and row.outcome and any([*_numbers(old), *_numbers(row.outcome)]):
                same = _close(_numbers(old), _numbers(row.outcome))
                agree.append((row.member.patient.code, same))
            elif old and any(_numbers(old)) and not row.is_waiting:
                lacking.append(row.member.patient.code)
        differing = list(dict.fromkeys(code for code, same in agree if not same))
        changes = freezing.changes_between(earlier, self.experiment)
        return Repetition(earlier, len(agree), differing, changes, list(dict.fromkeys(lacking)))

    def to_json(self) -> Row:
        repetition, results = self.repetition(), self.results
        finished = Results([], results.protocol) if self.waiting else results
        said = (note for part in finished.parts() for note in caveats.of_figures(part))
        return {
            **Definition(self.experiment).data,
            "patients": results.patients,
            "simulated": any(outcome.simulated for outcome in results.outcomes),
            "finished": not self.waiting,
            "label_curves_waiting": len(self.curves_waiting),
            "failed": len(self.given_up),
            "caveats": [*self.caveats(), *dict.fromkeys(said)],
            "repetition": repetition
            and {
                "of": repetition.of.pk,
                "same_figures": repetition.same_figures,
                "differing": repetition.differing,
                "changes": repetition.changes,
            },
            **{name: table(finished) for name, table in TABLES.items()},
        }


def _numbers(outcome: Row) -> list[Any]:
    return [outcome.get(key) for key in ("figures", "strategies", "all_labels")]


def _close(before: Any, after: Any) -> bool:
    """A figure that only one of two releases has is no difference."""
    if isinstance(before, dict) and isinstance(after, dict):
        return all(_close(before[key], after[key]) for key in before.keys() & after.keys())
    if isinstance(before, list) and isinstance(after, list):
        return len(before) == len(after) and all(map(_close, before, after))
    if isinstance(before, float) and isinstance(after, float):
        return math.isclose(before, after, rel_tol=_SAME_WITHIN, abs_tol=_SAME_WITHIN)
    return bool(before == after)


def as_csv(rows: Sequence[Row]) -> str:
    """Columns with no values are left out."""
    columns = [n for n in next(iter(rows), {}) if any(row[n] not in (None, "") for row in rows)]
    text = io.StringIO()
    writer = SafeWriter(text)
    for cells in [columns, *([row[name] for name in columns] for row in rows)]:
        writer.write(cells)
    return text.getvalue()
