"""One spelling for each electrode, however a device labels it."""

import re
from collections.abc import Iterable
from functools import lru_cache

COMMON_REFERENCE = "REF"
# Begins the name of an intracranial contact that would otherwise read as a place on the scalp.
CONTACT_MARK = "iEEG "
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
_REFERENCES = ("REF", "LE", "AR", "AV", "AVG", "AVE", "CAR", "G2", "ORG", "A1A2", "A12")
_PREFIX = re.compile(r"(EEG|POL|SEEG|IEEG|ECOG|DBS|DEPTH)[ _:-]+(?=\S)", re.IGNORECASE)
_SUFFIX = re.compile(
    rf"-\s*({'|'.join(_REFERENCES)})?$"
    rf"|(?<=[\dZ])([ _:./(]+({'|'.join(filter(str.isalpha, _REFERENCES))})\)?|REF)$"
)
_CONTACT = re.compile(r"(.*?[^ _-])[ _-]*(?<!\d)(\d{1,3})")
_ALONG_A_SHAFT = re.compile(r"(?P<stem>.*\D)(?P<one>\d+)-(?P<again>(?P=stem))?(?P<next>\d+)")


def _electrode(text: str) -> str:
    upper = text.strip(" .").upper()
    upper = _RENAMED.get(upper, upper)
    if match := _SCALP.fullmatch(upper):
        return match[1].replace("FP", "Fp") + match[2].lower()
    return upper


def _prefixed(label: str) -> tuple[str, str]:
    """The prefix and the rest, in upper case. In "ECoG 12" and "Depth_3" it is the shaft's name."""
    text = label.strip().upper()
    if (match := _PREFIX.match(text)) and (
        match[1] in ("EEG", "POL") or not text[match.end()].isdigit()
    ):
        return match[1], text[match.end() :]
    return "", text


def type_prefix(label: str) -> str:
    """Such as "EEG", "SEEG" or "ECOG"; empty if the label has none."""
    return _prefixed(label)[0]


@lru_cache(maxsize=4096)
def inputs(label: str, contact: bool | None = None) -> tuple[str, str]:
    """The two inputs whose difference a channel records: "EEG T3-LE" gives ("T7", "REF").

    A `contact` is intracranial, so its T3 is no T7. By default the label's prefix tells.
    """
    prefix, text = _prefixed(label)
    if contact is None:
        contact = prefix not in ("", "EEG", "POL")
    first, second = _split(_SUFFIX.sub("", text).strip(), contact)
    if not (contact and _is_position(first.strip(" ."))):
        return _electrode(first), _electrode(second) or COMMON_REFERENCE
    if _is_position(second := second.strip(" .")) and second[-1].isdigit():
        return CONTACT_MARK + first.strip(" ."), CONTACT_MARK + second
    return CONTACT_MARK + first.strip(" ."), _electrode(second) or COMMON_REFERENCE


def _split(text: str, contact: bool) -> tuple[str, str]:
    if pair := _ALONG_A_SHAFT.fullmatch(text):
        follows = int(pair["next"]) == int(pair["one"]) + 1 and pair["next"] not in _RENAMED
        if pair["again"] or follows:
            return pair["stem"] + pair["one"], pair["stem"] + pair["next"]
    if len(ends := re.split(r"[_:/ ]", text)) == 2 and all(map(_is_position, ends)):
        return ends[0], ends[1]
    first, _, second = text.partition("-")
    # "Grid-01" and "L-ACC1" are one contact's names, where "P7-01" is a pair with a known slip.
    is_one = second.strip().isdigit() or (contact and not first[-1:].isdigit())
    if "-" in second or (is_one and not _is_position(_electrode(first))):
        return text, ""
    return first, second


def pair_name(first: str, second: str) -> str:
    return first if second == COMMON_REFERENCE else f"{first}-{second.removeprefix(CONTACT_MARK)}"


def channel_name(label: str, contact: bool | None = None) -> str:
    """The label in standard spelling: "Fp1" if referential, "Fp1-F7" if bipolar."""
    return pair_name(*inputs(label, contact))


def split_contact(label: str) -> tuple[str, int]:
    """The shaft and number that its first input would have as a contact; ("", 0) if none."""
    match = _CONTACT.fullmatch(inputs(label, contact=True)[0].removeprefix(CONTACT_MARK))
    return (match[1], int(match[2])) if match and not match[1].isdigit() else ("", 0)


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
        return ", ".join(sorted({split_contact(e)[0] or e for e in electrodes}))
    sides = {side(electrode) for electrode in scalp} - {""}
    where = "bilateral" if len(sides) > 1 else next(iter(sides), "midline")
    lobes = [name for name in LOBES if name in map(lobe, scalp)]
    return f"{where} {'-'.join(lobes)}" if len(lobes) <= 2 else f"{where}, widespread"
