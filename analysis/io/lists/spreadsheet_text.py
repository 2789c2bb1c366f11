"""CSV in which users' text stays text when a spreadsheet opens it."""

import csv
import io
import re
from collections.abc import Iterable
from typing import Protocol

# Leading apostrophes count, so that text which already has one survives the round trip.
_FORMULA = re.compile(r"['\s]*[=+\-@\t\r]")


class TextSink(Protocol):
    """A file that is open for text, or anything else with its `write`."""

    def write(self, text: str, /) -> object:
        """Append to the file.

        Parameters
        ----------
        text
            One line, with its ending.
        """


class SafeWriter:
    """Writes CSV in which no text is run as a formula.

    Parameters
    ----------
    file
        Where the lines go.
    separator
        One character between cells.
    """

    def __init__(self, file: TextSink, separator: str = ",") -> None:
        self._file, self._separator = file, separator

    def write(self, row: Iterable[object]) -> None:
        """Write one line.

        Parameters
        ----------
        row
            Its cells. Text that a spreadsheet would run gets a leading apostrophe.
        """
        line = io.StringIO()
        # Python 3.11's csv quotes a carriage return only if lines end with one.
        csv.writer(line, delimiter=self._separator, lineterminator="\r\n").writerow(
            f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row
        )
        self._file.write(line.getvalue().removesuffix("\r\n") + "\n")


def restore(cell: str) -> str:
    """The text that `SafeWriter` was given."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell, 1) else cell
