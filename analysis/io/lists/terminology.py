"""A list's words for a seizure's kind, in our terms. Words that leave any doubt give nothing."""

import re
from collections.abc import Iterable

from analysis.io.lists.classification import TYPES
from analysis.io.strings import fold

_FOCAL = r"(?:focal|fokal\w*|foc|partial)"
_GENERALIZED = r"(?:generali[sz]ed|generalisiert\w*|gen)(?: m| motor)?"
_UNKNOWN = r"(?:uo|unknown)(?: m| motor)?"
_ABSENCE = r"(?:generali[sz]ed )?absences?"
_TONIC_CLONIC = r"(?:tonic ?clonic|tonisch klonisch\w*)"
# What a focal seizure looked like does not change its type.
_LOOKS = (
    r"(?: (?:with|and|n?m|um|(?:non ?)?motor|automatisms?|a?tonic|(?:myo)?clonic|spasms"
    r"|hyperkinetic|autonomic|behaviou?r|arrest|cognitive|emotional|sensory))*"
)
# The ILAE's names of 2025, 2017 and 1981, and the codes of SzCORE and TUH. "Tonic-clonic" and
# "myoclonic" alone are missing, since they do not say whether a seizure was focal.
_TYPES = {
    "F": rf"{_FOCAL}(?: ua)?(?!.*{_TONIC_CLONIC}){_LOOKS}|fnsz",
    "FPC": rf"{_FOCAL} (?:a|aware|(?:with )?(?:preserved|retained) (?:awareness|consciousness))"
    rf"(?!.*{_TONIC_CLONIC}){_LOOKS}|simple partial|fpc|fas?|sps|spsz",
    "FIC": rf"{_FOCAL} (?:ia|unaware|(?:with )?impaired (?:awareness|consciousness))"
    rf"(?!.*{_TONIC_CLONIC}){_LOOKS}|complex partial|fic|fias?|cps|cpsz",
    "FBTC": rf"{_FOCAL} (?:f2b|to bilateral {_TONIC_CLONIC})|f ?btcs?|sgtcs?"
    rf"|secondar(?:il)?y generali[sz]ed(?: {_TONIC_CLONIC})?",
    "U": r"uo(?: n?m)?",
    "BTC": rf"{_UNKNOWN} (?:bilateral )?{_TONIC_CLONIC}",
    "G": rf"{_GENERALIZED}|gnsz",
    "AS": rf"{_ABSENCE}|gen nm|absz",
    "TA": rf"typical {_ABSENCE}|gen nm typical",
    "AA": rf"atypical {_ABSENCE}|gen nm atypical",
    "MA": rf"myoclonic {_ABSENCE}|gen nm myoclonic",
    "EMA": r"eyelid myoclonia(?: with absences?)?",
    "GTC": rf"(?:primary )?{_GENERALIZED} {_TONIC_CLONIC}|gtcs?",
    "MTC": rf"{_GENERALIZED} (?:myoclonic {_TONIC_CLONIC}|myo tc)",
    "GM": rf"{_GENERALIZED} myoclonic",
    "GC": rf"{_GENERALIZED} clonic",
    "GES": rf"{_GENERALIZED} spasms",
    "GT": rf"{_GENERALIZED} tonic",
    "GMA": rf"{_GENERALIZED} myo(?:clonic)? atonic|myoclonic astatic",
    "GA": rf"{_GENERALIZED} atonic",
}
_SIDES = {
    "left": "left|l|lt|links",
    "right": "right|r|rt|rechts",
    "bilateral": "bilateral|bilat|bi|bi(?:frontal|temporal|occipital)|beidseits",
    "midline": "midline",
    "unclear": "unclear",
}
_REGIONS = {
    "frontal": "(?:bi)?frontal|front",
    "temporal": "(?:bi)?temporal|temp",
    "central": "central|cen|zentral",
    "parietal": "parietal|par",
    "occipital": "(?:bi)?occipital|occ|okzipital",
    "insular": "insular?|ins",
    "hemispheric": "hemispheric",
    "diffuse": "diffuse?",
    "": r"(?:fronto|temporo|centro|parieto|occipito)\w*",  # between two regions
}
_PLACE = "|".join(
    [
        *_SIDES.values(),
        *_REGIONS.values(),
        "lobe|region|side|orig|hem|hemisphere|mesial|(?:an|pos)terior",
    ]
)
_SIGNS = {
    "clinical": "(?:electro ?)?clinical",
    "electrographic": "sub ?clinical|(?:electrographic|eeg) only|purely electrographic",
}
_FILLERS = {"seizure", "seizures", "sz", "anfall", "onset", "epileptic"}


def _words(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return " ".join(w for w in re.findall(r"[^\W_]+|\?", fold(spaced)) if w not in _FILLERS)


_NAMED_TYPES = {_words(name): code for code, name in TYPES.items()}


def _agreed(table: dict[str, str], phrases: Iterable[str]) -> str:
    found = {term for p in phrases for term, pattern in table.items() if re.fullmatch(pattern, p)}
    return found.pop() if len(found) == 1 else ""


def type_in(cells: Iterable[str]) -> str:
    """A key of `TYPES`, if every cell that is wholly a type names that one."""
    phrases = [_words(cell) for cell in cells]
    found = {_NAMED_TYPES.get(phrase) or _agreed(_TYPES, [phrase]) for phrase in phrases} - {""}
    return found.pop() if len(found) == 1 else ""


def place_in(cells: Iterable[str]) -> tuple[str, str]:
    """The side and the region. "Left, then right" and "not temporal" give neither."""
    phrases = (_words(cell).split() for cell in cells)
    words = [w for own in phrases if all(re.fullmatch(_PLACE, w) for w in own) for w in own]
    return _agreed(_SIDES, words), _agreed(_REGIONS, words)


def signs_in(cells: Iterable[str]) -> str:
    """A key of `SIGNS`."""
    return _agreed(_SIGNS, map(_words, cells))
