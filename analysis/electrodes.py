"""One spelling for each electrode, however a device labels it."""

import re
from collections.abc import Iterable

COMMON_REFERENCE = "REF"
LOBES = {
    "frontal": ("FP", "AF", "F"),
    "central": ("FC", "C"),
    "temporal": ("FT", "T", "TP", "A", "M"),
    "parietal": ("CP", "P"),
    "occipital": ("PO", "O", "I"),
}

_SCALP = re.compile(r"(FP|AF|FT|FC|TP|CP|PO|F|T|C|P|O|A|M|I)(Z|\d{1,2})")
_RENAMED = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8", "01": "O1", "02": "O2"}
# Suffixes that say "against the recording's reference" and name no electrode.
_REFERENCES = {"REF", "LE", "AR", "AV", "AVG", "AVE", "CAR", "G2", "ORG", "A1A2", "A12"}


def _electrode(text: str) -> str:
    upper = text.strip(" .").upper()
    upper = _RENAMED.get(upper, upper)
    if match := _SCALP.fullmatch(upper):
        return match[1].replace("FP", "Fp") + match[2].lower()
    return upper


def inputs(label: str) -> tuple[str, str]:
    """The two inputs whose difference a channel records: "EEG T3-LE" gives ("T7", "REF")."""
    text = re.sub(r"^(EEG|POL)[ _:-]+(?=\S)", "", label.strip(), flags=re.IGNORECASE)
    first, _, second = text.partition("-")
    if second.strip().upper() in _REFERENCES or not second.strip():
        return _electrode(first), COMMON_REFERENCE
    # "Grid-01" is one contact's name, where "P7-01" is a pair with a known slip.
    if "-" in second or (second.strip().isdigit() and not _is_position(_electrode(first))):
        return text.upper(), COMMON_REFERENCE
    return _electrode(first), _electrode(second)


def channel_name(label: str) -> str:
    """The label in standard spelling: "Fp1" if referential, "Fp1-F7" if bipolar."""
    first, second = inputs(label)
    return first if second == COMMON_REFERENCE else f"{first}-{second}"


def _is_position(electrode: str) -> bool:
    return bool(_SCALP.fullmatch(electrode.upper()))


def is_scalp(label: str) -> bool:
    """Whether the channel's first input is a position of the 10-20 or 10-10 system."""
    return _is_position(inputs(label)[0])


def side(label: str) -> str:
    """ "left", "right", or "" for the midline, a pair across it, and unknown electrodes."""
    sides = {
        "left" if int(name[-1]) % 2 else "right"
        for name in inputs(label)
        if _is_position(name) and name[-1].isdigit()
    }
    return sides.pop() if len(sides) == 1 else ""


def mirrored(name: str) -> str:
    """The channel at the same place on the other side, in standard spelling."""

    def across(electrode: str) -> str:
        match = _SCALP.fullmatch(electrode.upper())
        if not match or not match[2].isdigit():
            return electrode
        number = int(match[2])
        return f"{electrode.removesuffix(match[2])}{number + 1 if number % 2 else number - 1}"

    return "-".join(map(across, name.split("-")))


def lobe(electrode: str) -> str:
    """One of `LOBES`, or empty for what is no position on the scalp."""
    if not (match := _SCALP.fullmatch(electrode.upper())):
        return ""
    # F7 lies over the tip of the temporal lobe, and P7 was once called T5.
    if match[1] in ("F", "P") and match[2].isdigit() and int(match[2]) >= 7:
        return "temporal"
    return next(name for name, letters in LOBES.items() if match[1] in letters)


def named_in(text: str) -> list[str]:
    """The scalp positions among some words: "Spike T3" gives ["T7"]."""
    return [_electrode(word) for word in re.findall(r"[^\W_]+", text) if _is_position(word)]


def region(channels: Iterable[str]) -> str:
    """Where some channels lie, such as "left temporal". Off the scalp, their shaft or grid."""
    electrodes = [e for name in channels for e in inputs(name) if e != COMMON_REFERENCE]
    if not (scalp := [e for e in electrodes if _is_position(e)]):
        return ", ".join(sorted({e.rstrip("0123456789 -") or e for e in electrodes}))
    sides = {side(electrode) for electrode in scalp} - {""}
    where = "bilateral" if len(sides) > 1 else next(iter(sides), "midline")
    lobes = [name for name in LOBES if name in map(lobe, scalp)]
    return f"{where} {'-'.join(lobes)}" if len(lobes) <= 2 else f"{where}, widespread"
