"""Typed text: split into lines, normalized for parsing, and quoted in messages."""

import re
import unicodedata
from collections.abc import Sequence


def lines(text: str) -> list[str]:
    """Split as an editor does, so that line numbers agree with it."""
    return re.split(r"\r\n|\r|\n", text)


def quoted(text: str) -> str:
    """A cell, short enough for a message."""
    return f'"{text[:60]}…"' if len(text) > 60 else f'"{text}"'


def some_of(names: Sequence[str], count: int = 10) -> str:
    """The first few, and how many more there are."""
    more = f" and {len(names) - count} more" if len(names) > count else ""
    return ", ".join(names[:count]) + more


def readable(name: str) -> str:
    """A name from the file system, where old computers left Latin-1 instead of UTF-8."""
    return re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), name)


def tidy(text: str) -> str:
    """Lower case and single plain spaces, without the wrapping that spreadsheets add."""
    text = (
        unicodedata.normalize("NFKC", text[:100])
        .strip()
        .removeprefix("'")
        .removeprefix('="')
        .removesuffix('"')
    )
    return " ".join(text.lower().replace("−", "-").split())


def fold(text: str) -> str:
    """Lower case, with no accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
