"""What the reader of any format is given."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from analysis.io.hints import Hints, NamedFile
from analysis.io.limits import Limits


@dataclass(frozen=True)
class Request:
    """The arguments of `open_recording`."""

    file: NamedFile
    limits: Limits
    hints: Hints
    neighbours: Sequence[NamedFile] | None
    work_dir: Path | None
