"""Which of a file's labels are intracranial contacts. Only the whole set can tell."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from math import inf
from statistics import median, mode

from analysis.electrodes import inputs, is_scalp, split_contact, type_prefix

MAX_SHAFT_CONTACTS = 20
# The rows of the 10-10 system, and the highest number that each is known by.
_SCALP_ROWS = {
    **dict.fromkeys(("FP", "O", "A", "M", "I"), 2),
    **dict.fromkeys(("C", "FC", "CP"), 6),
    **dict.fromkeys(("AF", "F", "FT", "T", "TP", "P", "PO"), 12),
    **dict.fromkeys(("AFP", "AFF", "FFC", "FCC", "CCP", "CPP", "PPO", "POO"), 10),  # of 10-5
    **dict.fromkeys(("FFT", "FTT", "TTP", "TPP"), 10),
}
# Numbered inputs that say nothing of a place, and the few scalp electrodes outside those rows.
_NO_SHAFT = re.compile(
    r"(.*[ _-])?(EEG|EXG|(EEG)?(CH|CHN|CHAN|CHANNEL)|ELEC(TRODE)?|LEAD|SENSOR|INPUT|SIG(NAL)?"
    r"|COL(UMN)?|VAR|DATA|POLY|BIPOLAR|UNNAMED:?)|SP|PG|ZY|CB"
)
# An amplifier's inputs, which come in long runs too. A geodesic net has E1 to E256.
_INPUTS = ("X", "BP", "DC", "E")
_LONG_RUN, _MAX_SKIPPED = 4, 10


@dataclass(frozen=True)
class Run:
    """Labels that differ only in their numbers."""

    stem: str
    numbers: dict[int, int]  # by position in the file

    @property
    def size(self) -> int:
        return len(set(self.numbers.values()))

    @property
    def steps(self) -> int:
        numbers = set(self.numbers.values())
        return sum(number + 1 in numbers for number in numbers)

    @property
    def leaves_the_scalp(self) -> bool:
        """O1 to O8 do. The scalp's O9 and O10 stand by themselves, and its T7 is T3."""
        if self.stem == "T" and {2, 3, 7} <= {*self.numbers.values()} and self.steps >= 6:
            return True
        return self.steps >= 2 and any(
            n > _SCALP_ROWS[self.stem] and (self.stem, n) not in (("O", 9), ("O", 10))
            for n in self.numbers.values()
        )

    @property
    def counts_from_the_tip(self) -> bool:
        """The scalp's T3 to T6 and F7 to F10 do not."""
        numbers = set(self.numbers.values())
        return {1, 2, 3} <= numbers or (self.steps >= 3 and min(numbers) <= 2)

    @property
    def ascends(self) -> bool:
        return [*self.numbers.values()] == sorted(self.numbers.values())


def shafts_among(
    labels: Mapping[int, str], doubtful: Collection[int], known: Collection[int]
) -> list[Run]:
    """The shafts and grids among `labels`, which are given by position in the file.

    The `doubtful` ones could also name other signals, as HR1 does. The `known` ones are contacts.
    """
    unknown = {position: label for position, label in labels.items() if position not in known}
    has_scalp = _shows_scalp([*unknown.values()])
    runs = _runs(unknown, has_scalp)
    like_scalp = [run for run in runs if run.stem in _SCALP_ROWS]
    like_others = [run for run in runs if run.numbers.keys() & doubtful]
    plain = [run for run in runs if run not in (*like_scalp, *like_others)]

    sure = _runs({position: labels[position] for position in known}, has_scalp=False)
    sure += [run for run in plain if run.steps >= 2]
    sure += [
        run
        for run in like_scalp
        if run.leaves_the_scalp
        or (not has_scalp and run.size >= _LONG_RUN and run.counts_from_the_tip and run.ascends)
    ]
    sure += [run for run in like_others if run.size >= _LONG_RUN and run.stem not in _INPUTS]
    if not (sure or known or (len(plain) >= 3 and not any(map(is_scalp, labels.values())))):
        return []
    # The file is intracranial, which settles the rest.
    shafts = sure + [run for run in plain if run not in sure]
    usual = min(_LONG_RUN, median([run.size for run in shafts] or [_LONG_RUN]))
    shafts += [
        run
        for run in ([] if _is_dense_cap(unknown.values()) else like_scalp)
        if run not in sure and run.counts_from_the_tip and not _is_temporal_row(run, labels)
    ]
    stems = {run.stem for run in shafts}
    return shafts + [
        run for run in like_others if run not in sure and _passes_for_a_shaft(run, usual, stems)
    ]


def _is_dense_cap(labels: Iterable[str]) -> bool:
    """It has F1 to F8 of its own. The 10-20 system has no more than five midline electrodes."""
    return sum(is_scalp(label) and inputs(label)[0].endswith("z") for label in labels) > 5


def _is_temporal_row(run: Run, labels: Mapping[int, str]) -> bool:
    """T1 to T6, where a 10-20 set has F7 and would otherwise lack T7."""
    if run.stem != "T" or max(run.numbers.values()) > 6:
        return False
    others = {inputs(label)[0] for at, label in labels.items() if at not in run.numbers}
    return {"Fp1", "F7"} <= others and "T7" not in others


def _passes_for_a_shaft(run: Run, usual_size: float, stems: Collection[str]) -> bool:
    if run.stem == "DC":  # an input, unless the shafts are lettered DA, DB, DC
        return "DB" in stems or "DD" in stems
    return run.size > _LONG_RUN if run.stem in ("X", "BP") else run.size >= usual_size


def _shows_scalp(labels: Sequence[str]) -> bool:
    """Whether there is an electrode that no shaft would be named like."""
    names = [inputs(label)[0] for label in labels if is_scalp(label)]
    as_written = [inputs(label, contact=True)[0] for label in labels if is_scalp(label)]
    return (
        any(name.endswith("z") for name in names)
        or (bool({"Fp1", "Fp2"} & set(names)) and "Fp3" not in names)
        or len(set(as_written)) < len(as_written)
        or any(type_prefix(label) == "EEG" and is_scalp(label) for label in labels)
    )


def _runs(labels: Mapping[int, str], has_scalp: bool) -> list[Run]:
    """Beside scalp electrodes, C3 belongs to the shaft C only if it stands among its contacts."""
    runs: dict[tuple[str, int], dict[int, int]] = {}
    contacts = ((position, split_contact(label)) for position, label in labels.items())
    for block, (stem, members) in enumerate(groupby(contacts, lambda pair: pair[1][0])):
        if stem and not _NO_SHAFT.fullmatch(stem):
            key = (stem, block if has_scalp and stem in _SCALP_ROWS else 0)
            runs.setdefault(key, {}).update((position, number) for position, (_, number) in members)
    found = (Run(stem, _own_contacts(stem, numbers)) for (stem, _), numbers in runs.items())
    return [run for run in found if run.numbers]


def _own_contacts(stem: str, numbers: dict[int, int]) -> dict[int, int]:
    """Less scalp electrodes that repeat a number, and the inputs that Natus leaves as C127."""
    if stem not in _SCALP_ROWS:
        return numbers
    shift = mode(position - number for position, number in numbers.items())
    in_step = {number for position, number in numbers.items() if position - number == shift}
    own = {at: n for at, n in numbers.items() if at - n == shift or n not in in_step}
    if stem != "C":
        return own
    steps = pairwise([0, *sorted(own.values())])
    unnamed = next((n for before, n in steps if n - before > _MAX_SKIPPED), inf)
    return {position: number for position, number in own.items() if number < unnamed}
