"""Every command's arguments. Nothing heavy is imported, so --help answers at once."""

import argparse
import json
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

_PROTOCOLS = ("blocks", "forward", "70-30", "other-patients", "similar-patients", "shuffled")


class _ShowVersion(argparse.Action):
    """argparse's own action needs the version beforehand, and finding it searches the disk."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(parser.prog, version("seizureweb"))
        parser.exit()


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) <= 65535):
        raise argparse.ArgumentTypeError("a port is a number up to 65535")
    return int(text)


def _setting(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError("write a setting as NAME=VALUE")
    try:
        return name, json.loads(value)
    except ValueError:
        return name, value


def _method_with_settings(text: str) -> tuple[str, dict[str, Any]]:
    name, *settings = text.split(":")
    return name, dict(map(_setting, settings))


def _server(command: argparse.ArgumentParser) -> None:
    command.add_argument("--port", type=_port, default=8000, help="default: 8000")
    command.add_argument("--host", default="127.0.0.1", help="default: this machine alone")


def _patient(command: argparse.ArgumentParser, creates: bool = False, cohort: str = "") -> None:
    """With `cohort`, which is its help, that flag may stand in for `--patient`."""
    if cohort:
        whose = command.add_mutually_exclusive_group(required=True)
        whose.add_argument("--patient", metavar="CODE")
        whose.add_argument("--cohort", metavar="NAME", help=cohort)
    else:
        command.add_argument("--patient", required=True, metavar="CODE")
    if creates:
        command.add_argument(
            "--team", action="append", default=[], help="a care team that sees the patient"
        )


def _method(command: argparse.ArgumentParser) -> None:
    _patient(command)
    command.add_argument("--method", required=True, metavar="NAME", help="`methods` lists them")
    _settings(command)


def _settings(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--set",
        type=_setting,
        action="append",
        default=[],
        dest="settings",
        metavar="NAME=VALUE",
        help="change one of the method's settings",
    )


def _start(text: str) -> datetime:
    from analysis.io import UnclearError, dates  # loads NumPy

    advice = "write it as 2024-05-06T22:30:00"
    try:
        start = dates.read_datetime(text)
    except UnclearError:
        raise argparse.ArgumentTypeError(f"the day or the month may be first; {advice}") from None
    except dates.ImpossibleTimeError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    if start is None:
        raise argparse.ArgumentTypeError(advice)
    if start.tzinfo or not 1900 <= start.year <= 2200:
        raise argparse.ArgumentTypeError("give a local time from 1900 to 2200, with no zone")
    return start


def _names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(","))


def _hints(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("what a file does not say")
    group.add_argument("--rate", type=float, dest="rate_hz", metavar="HZ")
    group.add_argument("--unit", help="uV, mV, V or nV")
    group.add_argument("--gain", type=float, help="units in one stored number")
    group.add_argument("--channels", type=_names, metavar="A,B,...")
    group.add_argument("--start", type=_start, metavar="TIME", help="such as 2024-05-06T22:30:00")
    group.add_argument("--times", choices=["elapsed", "clock"], help="what a list's h:mm:ss means")
    group.add_argument("--dates", choices=["day-first", "month-first"])


def hints_in(arguments: argparse.Namespace) -> dict[str, Any]:
    names = ("rate_hz", "unit", "gain", "channels", "start", "times", "dates")
    return {name: getattr(arguments, name) for name in names}


def flag_for(hint: str) -> str:
    return f"--{hint.removesuffix('_hz').replace('_', '-')}"


def _json(command: argparse.ArgumentParser) -> None:
    command.add_argument("--json", action="store_true", help="print JSON and nothing else")


def _confirm(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--confirm", action="store_true", help="activate a predictor that does not beat chance"
    )


def _external(command: argparse.ArgumentParser) -> None:
    actions = command.add_subparsers(dest="action", required=True, metavar="ACTION")
    for name, summary in (
        ("add", "Read tables of window scores into a new external model, or one of that name."),
        ("set", "Correct an external model's threshold or other settings."),
        ("list", "Print the figures of a patient's external models."),
        ("remove", "Delete an external model's scores. Alarms with a verdict stay."),
    ):
        action = actions.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        action.set_defaults(parser=action)
        _patient(action, cohort="each of its patients; a table then needs a patient column")
        if name != "list":
            action.add_argument("--name", required=True)
        if name != "remove":
            _json(action)
    add, correct = actions.choices["add"], actions.choices["set"]
    for action in (add, correct):
        action.add_argument("--threshold", type=float, help="a window with this score is positive")
        action.add_argument(
            "--minimum",
            type=float,
            dest="minimum_s",
            metavar="SECONDS",
            help="how long positive windows must last; default: one is enough",
        )
        action.add_argument(
            "--review",
            action=argparse.BooleanOptionalAction,
            dest="for_review",
            help="put a detector's alarms on the worklist, as is done by default",
        )
    add.add_argument("tables", type=Path, nargs="+", metavar="TABLE", help="CSV, TSV or XLSX")
    add.add_argument("--purpose", choices=["detection", "prediction"], help="default: detection")
    add.add_argument("--column", metavar="TITLE", help="of the score, if several could be it")
    add.add_argument("--replace", action="store_true", help="drop all of its earlier scores")
    correct.add_argument("--rename", metavar="NAME")


def parse(argv: Sequence[str]) -> argparse.Namespace:
    arguments, unknown = build_parser().parse_known_args(argv)
    if unknown:  # argparse would show the usage of all commands
        arguments.parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    return arguments


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="seizureweb",
        description="EEG review, seizure detection and prediction.",
        epilog="`changepassword USERNAME` asks for a new password. "
        "State is kept in SEIZUREWEB_DATA_DIR, by default ~/.seizureweb.",
    )
    parser.add_argument(
        "--version",
        action=_ShowVersion,
        nargs=0,
        default=argparse.SUPPRESS,
        help="show program's version number and exit",
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, summary: str) -> argparse.ArgumentParser:
        # An abbreviation that works today would break once a similar flag is added.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.set_defaults(parser=command)
        return command

    _server(add("demo", "Serve simulated patients from a data folder of their own."))
    _server(add("serve", "Run the web server and a worker."))
    add("worker", "Run a worker alone.")

    inspect = add("inspect", "Say how a recording or seizure list is read. Stores nothing.")
    inspect.add_argument("file", type=Path, metavar="FILE")
    _json(inspect)
    _hints(inspect)

    scan = add("scan", "Look for seizures with the general detector. Needs no patient or set-up.")
    scan.add_argument("paths", type=Path, nargs="+", metavar="PATH", help="a file or a folder")
    _json(scan)
    scan.add_argument("--tsv", type=Path, metavar="FOLDER", help="write SzCORE events there")
    scan.add_argument("--overwrite", action="store_true", help="replace other events in FOLDER")
    _hints(scan)

    ingest = add("ingest", "Import recordings and seizure lists: files, folders or archives.")
    ingest.add_argument("paths", type=Path, nargs="+", metavar="PATH")
    _patient(ingest, creates=True, cohort="a patient for each subfolder or BIDS subject")
    ingest.add_argument(
        "--seizures", type=Path, metavar="FILE", help="use this list, and none found in folders"
    )
    ingest.add_argument("--subject", metavar="LABEL", help="which of several BIDS subjects")
    ingest.add_argument("--time-zone", metavar="ZONE", help="of a new patient's files")
    ingest.add_argument(
        "--class",
        dest="clip_class",
        type=str.lower,
        choices=["ictal", "preictal", "interictal"],
        help="each recording is a clip of this class",
    )
    ingest.add_argument(
        "--accept-proposed", action="store_true", help="take seizures from free-text annotations"
    )
    ingest.add_argument(
        "--not-reviewed", action="store_true", help="listed files were not read from start to end"
    )
    ingest.add_argument(
        "--one-person", action="store_true", help="even if the files look like several people's"
    )
    codes = ingest.add_argument_group("a cohort's patients")
    codes.add_argument("--prefix", default="", metavar="TEXT", help="put this before each code")
    codes.add_argument(
        "--codes",
        choices=["folders", "numbers"],
        help="the folders' names even if they may be people's, or numbers in their place",
    )
    codes.add_argument(
        "--same-patients",
        action="store_true",
        help="stored patients with these codes are the same people",
    )
    _hints(ingest)

    export = add("export", "Write a patient's seizures and alarms, EEG, or a BIDS dataset.")
    _patient(export, cohort="all of its patients")
    export.add_argument(
        "output", type=Path, metavar="OUTPUT", help="a .csv, .tsv or .edf file, or a folder"
    )
    export.add_argument(
        "--form",
        choices=["csv", "tsv", "edf", "bids", "szcore", "features", "scores"],
        help="default: as OUTPUT ends, or else csv",
    )
    export.add_argument("--overwrite", action="store_true", help="replace files that exist")
    export.add_argument(
        "--join", action="store_true", help="bids, szcore: files that follow each other are one run"
    )
    export.add_argument("--recording", metavar="NAME", help="this one alone")
    export.add_argument(
        "--span",
        type=float,
        nargs=2,
        metavar=("FROM", "TO"),
        help="seconds of EEG, as one EDF file",
    )
    export.add_argument("--method", metavar="NAME", help="whose features; `methods` lists them")
    _settings(export)
    whose = export.add_mutually_exclusive_group()
    whose.add_argument(
        "--model", type=int, metavar="NUMBER", help="whose scores; default: the active models'"
    )
    whose.add_argument("--external", metavar="NAME", help="the scores of this external model")

    simulate = add("simulate", "Create a simulated, annotated patient.")
    _patient(simulate, creates=True)
    simulate.add_argument("--hours", type=float, required=True, metavar="H")
    simulate.add_argument("--seizures", type=int, required=True, metavar="N")
    simulate.add_argument("--channels", type=int, default=19, metavar="N")
    simulate.add_argument("--seed", type=int, default=0, metavar="N")
    simulate.add_argument(
        "--no-preictal", dest="preictal", action="store_false", help="nothing precedes a seizure"
    )

    evaluate = add("evaluate", "Cross-validate a method on blocks of time.")
    _method(evaluate)
    _json(evaluate)
    evaluate.add_argument("--protocol", choices=_PROTOCOLS, default="blocks")
    evaluate.add_argument("--scores", type=Path, metavar="FILE", help="held-out windows, as CSV")

    train = add("train", "Fit a method on all of a patient's annotations.")
    _method(train)
    train.add_argument("--activate", action="store_true", help="let it raise the alarms")
    _confirm(train)

    activate = add("activate", "Make a trained model the one that raises a patient's alarms.")
    _patient(activate)
    activate.add_argument("--model", type=int, required=True, metavar="NUMBER")
    _confirm(activate)

    add("methods", "List the methods, with their settings and studies.")

    compare = add("compare", "Evaluate a patient's models on the same folds, and print CSV.")
    _patient(compare)
    compare.add_argument("--every-method", action="store_true", help="those with no model too")

    experiment = add("experiment", "Compare methods on a cohort, and freeze the result.")
    which = experiment.add_mutually_exclusive_group(required=True)
    which.add_argument("--cohort", metavar="NAME")
    which.add_argument("--again", type=int, metavar="NUMBER", help="repeat that experiment")
    experiment.add_argument(
        "--method",
        type=_method_with_settings,
        nargs="+",
        action="extend",
        dest="methods",
        metavar="NAME",
        help="one or more; NAME:SETTING=VALUE gives it a setting of its own",
    )
    _settings(experiment)
    experiment.add_argument("--protocol", choices=_PROTOCOLS, help="default: blocks")
    experiment.add_argument("--seed", type=int, metavar="N", help="default: 0")
    experiment.add_argument(
        "--label-curves",
        choices=["later", "now", "none"],
        default="later",
        help="they take long, so by default they are left to a worker",
    )
    _json(experiment)

    study = add("study", "Repeat one of a paper's experiments, and print its charts as JSON.")
    _patient(study)
    study.add_argument("--name", required=True, help="`methods` lists them")
    study.add_argument("--method", metavar="NAME", help="for a label study; default: detect")
    _settings(study)

    score = add("score", "Raise a patient's alarms, warnings and candidates.")
    _patient(score, cohort="each of its patients")

    _external(
        add("external", "Plot, review and measure window scores that were computed elsewhere.")
    )

    stream = add("stream", "Play a recording to a server, as a bedside device would.")
    stream.add_argument("file", type=Path, metavar="FILE")
    _patient(stream)
    stream.add_argument(
        "--to",
        default="http://127.0.0.1:8000",
        metavar="URL",
        help="the server, or mqtt://HOST:PORT for a broker (default: %(default)s)",
    )
    stream.add_argument("--speed", type=float, default=1.0, help="times real time; 0: at once")
    stream.add_argument("--chunk", type=float, default=1.0, metavar="SECONDS")
    stream.add_argument("--file-time", action="store_true", help="date it as the file does")
    _json(stream)
    _hints(stream)

    unlock = add("unlock", "Let a user who is locked out, or has lost their password, sign in.")
    unlock.add_argument("username", metavar="USERNAME")
    unlock.add_argument("--new-password", action="store_true", help="generate one, and print it")

    backup = add("backup", "Write the whole installation to one file, while it runs.")
    backup.add_argument("file", type=Path, metavar="FILE")
    restore = add("restore", "Fill an empty installation from a backup.")
    restore.add_argument("file", type=Path, metavar="FILE")
    _json(add("verify", "Check every stored file against its checksum, and find orphans."))
    return parser
