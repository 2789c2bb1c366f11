"""Channel names, for formats that state each channel's reference beside it."""

from collections.abc import Sequence

from analysis.electrodes import is_scalp


def with_references(pairs: Sequence[tuple[str, str]]) -> list[str]:
    """The name for each (label, reference). A reference that varies makes the channels bipolar."""
    references = {other for label, other in pairs if is_scalp(label) and is_scalp(other)}
    return [
        f"{label}-{other}"
        if len(references) > 1 and is_scalp(other) and "-" not in label
        else label
        for label, other in pairs
    ]
