"""Which recording a name in a list, or the list's own name, stands for."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

from analysis.errors import InputError
from analysis.io.lists.model import KnownRecording
from analysis.io.lists.text import other_decodings, quoted

_SUFFIX = re.compile(r"\.(?:edf|bdf|rec|vhdr|vmrk|eeg|mat|txt|csv|tsv|dat)\+?$", re.IGNORECASE)
_BIDS_ENDING = re.compile(r"_i?eeg$")
_SIDECAR = re.compile(
    r"(.+?)(?:_events\.\w+|\.seizures|_annotations\.[eb]df|-hypnogram\.[eb]df)", re.IGNORECASE
)
_LIST_ENDING = re.compile(r"(?:[ ._-]+(?:seizures?|sz|events?|annot\w*|labels?|list))?\.\w+$", re.I)


def base_name(name: str) -> str:
    return name.replace("\\", "/").rpartition("/")[2]


def sidecar_subject(list_name: str) -> str | None:
    """The recording that a list such as `x_events.tsv` or `x.edf.seizures` is named after."""
    found = _SIDECAR.fullmatch(base_name(list_name))
    return list_name[: len(list_name) - len(found[0])] + found[1] if found else None


def _path_key(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().replace("\\", "/").strip()


class Matcher:
    def __init__(self, recordings: Sequence[KnownRecording] | None) -> None:
        self.given = recordings is not None
        self.recordings = tuple(recordings or ())
        self._index: dict[tuple[str, str], dict[int, KnownRecording]] = defaultdict(dict)
        self._found: dict[str, list[KnownRecording]] = {}
        for position, recording in enumerate(self.recordings):
            self._index["exact", recording.name][position] = recording
            for name in (recording.name, *recording.aliases):
                path = _path_key(name)
                base = base_name(path)
                stem = _SUFFIX.sub("", base) if _SUFFIX.search(base) else base.rsplit(".", 1)[0]
                keys = [("path", path), ("base", base), ("stem", stem)]
                for key in (*keys, ("bids", _BIDS_ENDING.sub("", stem))):
                    self._index[key][position] = recording

    def find(self, name: str) -> KnownRecording | None:
        if name not in self._found:
            spellings = (name, *other_decodings(name)) if self.recordings else ()
            self._found[name] = next(filter(None, map(self._matches, spellings)), [])
        found = self._found[name]
        if len(found) > 1:
            names = ", ".join(recording.name for recording in found[:5])
            raise InputError(f"{quoted(name)} matches several recordings: {names}.")
        return found[0] if found else None

    def _matches(self, name: str) -> list[KnownRecording]:
        """The closest matches: a name with its folders comes before one without."""
        path = _path_key(name)
        base = base_name(path)
        keys = [("exact", name), ("path", path), ("base", base), ("stem", base), ("bids", base)]
        for key in keys:
            if key in self._index:
                found = list(self._index[key].values())
                return _in_same_folder(found, path) if key[0] != "exact" else found
        return []

    def for_list(self, list_name: str) -> KnownRecording | None:
        """The recording that a list is named after, as `night1_seizures.csv` is."""
        return self.find(sidecar_subject(list_name) or _LIST_ENDING.sub("", list_name))

    @property
    def only(self) -> KnownRecording | None:
        return self.recordings[0] if len(self.recordings) == 1 else None


def _in_same_folder(found: list[KnownRecording], path: str) -> list[KnownRecording]:
    folder = path.split("/")[-2:-1]
    same = [known for known in found if _path_key(known.name).split("/")[-2:-1] == folder]
    return same if folder and same else found
