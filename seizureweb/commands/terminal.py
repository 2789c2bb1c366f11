"""Progress and warnings go to standard error, so that standard output is the result alone."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from seizureweb.jobs.progress import Progress


@contextmanager
def progress_bar(title: str) -> Iterator[Progress]:
    style = "{desc:<20}{percentage:3.0f}% |{bar}| {elapsed}"
    with tqdm(desc=title, total=1.0, bar_format=style, leave=False, disable=None) as bar:

        def show(share: float) -> None:
            bar.update(min(share, 1.0) - bar.n)

        yield show


def say(text: str) -> None:
    print(_printable(text), flush=True)


def remark(text: str) -> None:
    """For a command whose standard output is a table."""
    print(_printable(text), file=sys.stderr)


def warn(text: str) -> None:
    print(f"Warning: {_printable(text)}", file=sys.stderr)


def complain(text: str) -> None:
    """For an error that does not end the command."""
    print(f"Error: {_printable(text)}", file=sys.stderr)


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def _printable(text: str) -> str:
    """Text from a file must not steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text)
