"""One spelling for each electrode, however a device labels it."""

import re

COMMON_REFERENCE = "REF"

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
