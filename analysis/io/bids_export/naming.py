"""Subjects' labels, and where a run's files lie."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Collection

TASK = "szMonitoring"  # SzCORE's


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:8]


def subject_labels(codes: Collection[str]) -> dict[str, str]:
    """By code. A label has ASCII letters and digits only, and differs from the others in any case.

    A code that is a label stays. Another loses the rest, and gains a digest if it then needs one.
    """
    cleaned = {code: _cleaned(code) for code in codes}
    uses = Counter(label.lower() for label in cleaned.values())
    return {
        code: label
        if label == code or (label and uses[label.lower()] == 1)
        else f"{label}x{digest(code.encode())}"
        for code, label in cleaned.items()
    }


def _cleaned(code: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", code.removeprefix("sub-")))


def run_stem(subject: str, channels_tsv: bytes, number: int) -> str:
    """The path of a run's files from the root, up to their `_eeg.edf` or `_events.tsv`."""
    name = f"sub-{subject}_ses-01_{_inherited(channels_tsv)}_run-{number:02}"
    return f"sub-{subject}/ses-01/eeg/{name}"


def is_run(name: str) -> bool:
    """Whether a file is named as the EEG of our exports is."""
    return bool(re.search(rf"_task-{TASK}_acq-[0-9a-f]{{8}}_run-\d+_eeg\.edf$", name))


def channels_name(channels_tsv: bytes) -> str:
    return f"{_inherited(channels_tsv)}_channels.tsv"


def _inherited(channels_tsv: bytes) -> str:
    """The entities by which a run finds its table at the root."""
    return f"task-{TASK}_acq-{digest(channels_tsv)}"
