"""The sampling rate that a title or comment above a table gives."""

import re
from collections.abc import Iterable

_STATEMENT = re.compile(
    r"(?<![a-z])(?:sampl(?:e|ing)[ _-]?(?:rate|freq[a-z]*)|sampled at|sampling|s_?rate|sfreq|fs"
    r"|abtast(?:rate|frequenz)|[ée]chantillonnage|muestreo)"
    r"(?:[ _(\[]*(?:in )?(?P<before>k?hz)[)\]]?)?[\s:=,;|\"]+"
    r"(?P<number>\d{1,6}(?:[.,]\d+)?)(?![\d.:/-]|[ '\u00a0\u202f]\d)"
    r"(?:[\s,;|\"(\[]*(?P<after>k?hz|k?sps|samples|s/s)|\s*(?:[,;|\t\")]|$))",
    re.IGNORECASE,
)
_MAY_GROUP_THOUSANDS = re.compile(r"\d{1,2}[.,]\d{3}")


def states_rate(line: str) -> bool:
    return bool(_STATEMENT.search(line))


def stated_rate_hz(lines: Iterable[str], separator: str | None) -> float | None:
    """None unless they give exactly one, beyond doubt."""
    rates = {_rate_hz(found, separator) for line in lines for found in _STATEMENT.finditer(line)}
    return rates.pop() if len(rates) == 1 else None


def _rate_hz(found: re.Match[str], separator: str | None) -> float | None:
    number = found["number"]
    in_thousands = (found["after"] or found["before"] or "").lower().startswith("k")
    may_be_two_cells = separator == "," and "," in number and not found["after"]
    if may_be_two_cells or (_MAY_GROUP_THOUSANDS.fullmatch(number) and not in_thousands):
        return None
    return float(number.replace(",", ".")) * (1000 if in_thousands else 1) or None
