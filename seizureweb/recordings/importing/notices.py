"""Says once what many files have in common."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any

from seizureweb.recordings.importing.plan import base_name

NOT_USABLE = "It is neither a recording nor a seizure list."
_PARTICULARS = re.compile(r"\S*[\d/]\S*|\S+\.\w\S*")  # figures, times and names of files
_MIN_SHARED = 3


@dataclass
class Notice:
    """Messages that differ only in their files and figures."""

    messages: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    shared: str = ""  # what follows the file's name, if that is the same in all


def grouped(messages: Iterable[str], names: Collection[str]) -> list[Notice]:
    """`names` are of files with which a message may begin."""
    groups: dict[str, Notice] = {}
    for message in dict.fromkeys(messages):
        name, rest = _split(message, names)
        text = rest.removeprefix(": ") if rest.startswith(": ") else ""
        key = " ".join(_PARTICULARS.sub("", rest).split())
        notice = groups.setdefault(key, Notice(shared=text))
        notice.messages.append(message)
        notice.files.append(name)
        if text != notice.shared:
            notice.shared = ""
    # Two are as quickly read as opened.
    return [
        notice
        for group in groups.values()
        for notice in (
            [group] if len(group.messages) >= _MIN_SHARED else [Notice([m]) for m in group.messages]
        )
    ]


def _split(message: str, names: Collection[str]) -> tuple[str, str]:
    ends = [found.start() for found in re.finditer("[: ]", message[:2000])]
    end = next((end for end in reversed(ends) if message[:end] in names), None)
    if end is None:  # the member of an archive that was refused is in no list of names
        found = re.match(r"[^:\n]*/[^:\n]*\.\w+(?=: )", message)
        end = found.end() if found else 0
    return message[:end], message[end:]


def skipped_by_reason(
    skipped: Iterable[str], why: dict[str, str], otherwise: str = NOT_USABLE
) -> dict[str, list[str]]:
    """The rarest reason first, since it is the likeliest to be news."""
    groups: dict[str, list[str]] = {}
    for name in skipped:
        groups.setdefault(why.get(name, otherwise), []).append(name)
    return dict(sorted(groups.items(), key=lambda group: (group[0] == otherwise, len(group[1]))))


def for_page(preview: dict[str, Any], uploaded: Iterable[str], as_asked: bool) -> dict[str, Any]:
    """Of a stored preview, which an earlier release may have written."""
    recordings = preview["recordings"]
    listed = [*recordings, *preview["relisted"], *preview.get("lists", [])]
    names = {*uploaded, *(row["name"] for row in listed)}
    having: dict[str, list[str]] = {}
    for row in recordings:
        for warning in dict.fromkeys(row["warnings"]):
            having.setdefault(warning, []).append(base_name(row["name"]))
    common = {warning: files for warning, files in having.items() if len(files) >= _MIN_SHARED}
    otherwise = "Left out, as you asked." if as_asked else NOT_USABLE
    return {
        "refusals": grouped(preview["refusals"], names),
        "warnings": grouped(preview["warnings"], names),
        "common": common,
        "skipped": skipped_by_reason(preview["skipped"], preview.get("why_skipped", {}), otherwise),
    }
