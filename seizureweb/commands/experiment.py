import time
from argparse import Namespace
from dataclasses import fields, replace
from typing import Any

from analysis.base import Method
from analysis.errors import InputError
from analysis.experiments import Results
from analysis.methods import get_method
from seizureweb.commands.terminal import print_json, progress_bar, say, warn
from seizureweb.experiments import actions, reading, tables
from seizureweb.experiments.models import Experiment
from seizureweb.jobs import recovery, running
from seizureweb.jobs.models import Job
from seizureweb.modeling.models import BLOCKS
from seizureweb.recordings.cohorts import find_cohort

_LOOK_EVERY_S = 1


def run(arguments: Namespace) -> None:
    experiment = _again(arguments) if arguments.again is not None else _start(arguments)
    try:
        _work_on(experiment, with_curves=arguments.label_curves == "now")
    except KeyboardInterrupt:
        actions.cancel(experiment)
        warn(f"{experiment} is cancelled. Its page can try the rest again.")
        raise
    found = reading.Reading(experiment, causes=True)
    for part in found.results.parts():
        for line in tables.not_measured(part):
            warn(f"Not measured: {line}")
        for line in tables.remarks(part):
            warn(line)
    if arguments.json:
        print_json(found.to_json())
    else:
        _say_all(found)
    if not any(outcome.figures for outcome in found.results.outcomes):
        raise InputError("No method could be measured on any patient.")


def _start(arguments: Namespace) -> Experiment:
    if not arguments.methods:
        raise InputError("Name the methods with --method. `methods` lists them.")
    methods = _methods(arguments.methods, dict(arguments.settings))
    protocol, seed = arguments.protocol or BLOCKS, arguments.seed or 0
    cohort = find_cohort(arguments.cohort)
    return actions.start(cohort, methods, protocol, seed, arguments.label_curves != "none")


def _methods(named: list[tuple[str, dict[str, Any]]], shared: dict[str, Any]) -> list[Method]:
    """A shared setting goes to each method that has it."""
    known = {name: {part.name for part in fields(get_method(name))} for name, _ in named}
    if unknown := sorted(set(shared).difference(*known.values())):
        raise InputError(f'None of these methods has the setting "{unknown[0]}".')
    return [
        get_method(name, {key: shared[key] for key in shared.keys() & known[name]} | own)
        for name, own in named
    ]


def _again(arguments: Namespace) -> Experiment:
    given = [arguments.methods, arguments.settings, arguments.protocol]
    if any(given) or arguments.seed is not None:
        raise InputError("--again takes the methods, protocol and seed of that experiment.")
    if not (earlier := Experiment.objects.filter(pk=arguments.again).first()):
        raise InputError(f"There is no experiment {arguments.again}.")
    return actions.run_again(earlier, label_curves=arguments.label_curves != "none")


def _work_on(experiment: Experiment, with_curves: bool) -> None:
    """Beside any workers, which take some of its jobs."""
    own = experiment.measurements.filter(of_labeling__in={False, with_curves})
    total, unfinished = own.count(), Job.objects.unfinished().filter(pk__in=own.values("job"))
    with progress_bar(str(experiment)) as progress:
        while left := unfinished.count():
            progress(1 - left / total)
            if job := unfinished.runnable().first():
                running.run(job.pk)
            else:
                time.sleep(_LOOK_EVERY_S)
                recovery.requeue_silent()
    if not Experiment.objects.filter(pk=experiment.pk).exists():
        raise InputError(f"{experiment} was deleted while it ran.")


def _say_all(found: reading.Reading) -> None:
    experiment = found.experiment
    how = f"{experiment.protocol_title}, seed {experiment.seed}"
    say(f"{experiment} on {experiment.cohort_name}. {how}.")
    versions = ", ".join(f"{name} {version}" for name, version in experiment.software.items())
    say(f"Fingerprint {experiment.fingerprint[:12]}. {versions}.")
    for caveat in found.caveats():
        say(caveat)
    if repetition := found.repetition():
        say("\n".join([repetition.verdict, *(f"Changed: {each}" for each in repetition.changes)]))
    for part in found.results.parts():
        _say_part(part)
    if found.curves_waiting:
        say("\nA worker adds the label curves to its page. `--label-curves now` waits for them.")


def _say_part(part: Results) -> None:
    if figures := tables.figures_in(part):
        means, figure = tables.means(part), figures[0]
        by_figure = [[tables.Cell(name) for name in means.columns], *means.rows]
        first, *rest = map(list, zip(*by_figure, strict=True))
        _say_table(part, replace(means, columns=[cell.text for cell in first], rows=rest))
        for table in (
            tables.by_patient(part, figure),
            tables.differences(part, figure),
            tables.clusters(part),
        ):
            _say_table(part, table)


def _say_table(part: Results, table: tables.Table) -> None:
    if not table.rows:
        return
    rows = [[f"{c.text} ({c.note})" if c.note else c.text for c in row] for row in table.rows]
    rows = [[text.replace("\n", "; ") for text in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(table.columns, *rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in (table.columns, *rows)]
    heading = f"\n{tables.title_of(part)}: {table.title}"
    say("\n".join(filter(None, [heading, *table.caveats, *lines, table.note])))
