"""Every command's arguments. Nothing heavy is imported, so --help answers at once."""

import argparse
import json
from pathlib import Path
from typing import Any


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


def _server(command: argparse.ArgumentParser) -> None:
    command.add_argument("--port", type=_port, default=8000, help="default: 8000")
    command.add_argument("--host", default="127.0.0.1", help="default: this machine alone")


def _patient(command: argparse.ArgumentParser, creates: bool = False) -> None:
    command.add_argument("--patient", required=True, metavar="CODE")
    if creates:
        command.add_argument(
            "--team", action="append", default=[], help="a care team that sees the patient"
        )


def _method(command: argparse.ArgumentParser) -> None:
    _patient(command)
    command.add_argument("--method", required=True, metavar="NAME", help="such as detect")
    command.add_argument(
        "--set",
        type=_setting,
        action="append",
        default=[],
        dest="settings",
        metavar="NAME=VALUE",
        help="change one of the method's settings",
    )


def _json(command: argparse.ArgumentParser) -> None:
    command.add_argument("--json", action="store_true", help="print JSON and nothing else")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="seizureweb",
        description="EEG review, seizure detection and prediction.",
        epilog="State is kept in SEIZUREWEB_DATA_DIR, by default ~/.seizureweb.",
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, summary: str) -> argparse.ArgumentParser:
        # An abbreviation that works today would break once a similar flag is added.
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    _server(add("demo", "Serve simulated patients from a data folder of their own."))
    _server(add("serve", "Run the web server and a worker."))
    add("worker", "Run a worker alone.")

    inspect = add("inspect", "Say how a recording or seizure list is read. Stores nothing.")
    inspect.add_argument("file", type=Path, metavar="FILE")
    _json(inspect)

    ingest = add("ingest", "Import files, or the recordings in a folder.")
    ingest.add_argument("paths", type=Path, nargs="+", metavar="PATH")
    _patient(ingest, creates=True)
    ingest.add_argument("--seizures", type=Path, metavar="FILE", help="a seizure list")
    ingest.add_argument("--time-zone", metavar="ZONE", help="of a new patient's files")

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
    evaluate.add_argument("--scores", type=Path, metavar="FILE", help="held-out windows, as CSV")

    train = add("train", "Fit a method on all of a patient's annotations.")
    _method(train)
    train.add_argument("--activate", action="store_true", help="let it raise the alarms")

    _patient(add("score", "Raise alarms and warnings with a patient's active models."))
    return parser
