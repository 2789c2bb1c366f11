"""Whether files that are given as one patient's look like those of several people."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import PurePosixPath

from analysis.io.edf.identity import of_different_people
from analysis.io.strings import fold, some_of
from seizureweb.recordings.importing.plan import Incoming, Plan

ONE_PERSON = "one_person"
PERSON_WORDS = {
    *("patient", "pat", "pt", "pn", "paciente", "paziente", "subject", "subj", "sub"),
    *("participant", "person", "case", "control", "child", "baby", "dog", "rat", "mouse"),
}
# What the folders of one person's EEG are called, with or without a number.
_PART_WORDS = (
    "day night nite hour week morning afternoon evening am pm tag nacht jour nuit dia noche giorno "
    "notte dag d n h t v ses sess session visit admission adm stay phase part run block segment "
    "seg trial test train training rec record recording study exam file clip disk disc cd dvd "
    "export batch eeg ieeg seeg ecog veeg ltm emu scalp edf bdf raw data baseline followup follow "
    "up sleep awake wake pre post inter non ictal preictal interictal postictal seizure seizures "
    "sz event events monday tuesday wednesday thursday friday saturday sunday mon tue wed thu fri "
    "sat sun jan feb mar apr may jun jul aug sep oct nov dec january february march april june "
    "july august september october november december"
).replace(" ", "|")
_DATE = r"(?:19|20)\d\d[-_. ]?[01]\d[-_. ]?[0-3]\d[\dt_.:-]*|\d\d?[-_.]\d\d?[-_.]\d{2,4}"
_PARTS = re.compile(
    rf"(?:(?:ses-[^\W_]+|{_DATE}|(?:\d+[-_. ]?)?(?:{_PART_WORDS})(?![a-z])[\d_. -]*+)[\W_]*+)++"
)
_NUMBERED = re.compile(r"([^\W\d_]+)[-_. ]?(\d+)(?![^\W_])")
# Whoever names two folders has chosen them. More are likely the work of a wildcard.
_MAX_CHOSEN = 2


def is_part_of_a_stay(folder: str) -> bool:
    """As day1, ses-02, 2024-05-06 and ictal are."""
    return bool(_PARTS.fullmatch(fold(folder)))


def ask_if_several(plan: Plan, recordings: Sequence[Incoming]) -> bool:
    """Says whether it asked. Nothing is read until that is answered."""
    evidence = evidence_in_names(file.name for file in recordings) or _in_headers(recordings)
    if evidence:
        plan.questions[ONE_PERSON] = (f"These files look like several people's: {evidence}", [])
    return bool(evidence)


def evidence_in_names(recordings: Iterable[str]) -> str:
    """Folders side by side that are numbered as people are. Empty if there are none."""
    families: dict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    for name in recordings:
        *folders, base = name.split("/")
        for depth, folder in enumerate(folders):
            if found := _numbered_person(folder, PurePosixPath(base).stem):
                families["/".join(folders[:depth]), found[1]].setdefault(int(found[2]), folder)
    for (parent, word), members in families.items():
        if len(members) > (1 if parent else _MAX_CHOSEN):
            why = "are named as patients are"
            if word not in PERSON_WORDS:
                why = "are numbered, and each holds recordings that are named after it"
            return f"the {len(members)} folders {some_of(sorted(members.values()), 4)} {why}."
    return ""


def _numbered_person(folder: str, stem: str) -> re.Match[str] | None:
    folder, stem = fold(folder), fold(stem)
    if not (found := _NUMBERED.match(folder)) or is_part_of_a_stay(found[0]):
        return None
    if found[1] in PERSON_WORDS or (found[1] == "p" and len(found[2]) > 1):  # p1 may be a part
        return found
    # A recorder names a study's folder just as it names the study's file.
    return found if stem != folder and re.match(rf"{re.escape(found[0])}(?!\d)", stem) else None


def _in_headers(recordings: Sequence[Incoming]) -> str:
    names = {file.path: file.name for file in recordings}
    if not (pair := of_different_people(names)):
        return ""
    return (
        f"the headers of {names[pair[0]]} and {names[pair[1]]} differ in the patient's code or "
        "name, and in sex or date of birth."
    )
