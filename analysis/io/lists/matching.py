"""Which recording a name in a list, or the list's own name, stands for."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from analysis.errors import InputError
from analysis.io.encodings import other_decodings
from analysis.io.lists.model import KnownRecording
from analysis.io.strings import quoted, some_of

_SUFFIX = re.compile(r"\.(?:edf|bdf|rec|vhdr|vmrk|eeg|mat|txt|csv|tsv|dat)\+?$", re.IGNORECASE)
_BIDS_ENDING = re.compile(r"_i?eeg$")
_SIDECAR = re.compile(
    r"(.+?)(?:_events\.\w+|\.seizures|_annotations\.[eb]df|-hypnogram\.[eb]df)", re.IGNORECASE
)
_LIST_ENDING = re.compile(
    r"(?:[ ._-]+(?:seizures?|sz|events?|annot\w*|labels?|list)|_a[12](?=\.tsv))?\.\w+$", re.I
)


def base_name(name: str) -> str:
    return name.replace("\\", "/").rpartition("/")[2]


def sidecar_subject(list_name: str) -> str | None:
    """The recording that a list such as `x_events.tsv` or `x.edf.seizures` is named after."""
    found = _SIDECAR.fullmatch(base_name(list_name))
    return list_name[: len(list_name) - len(found[0])] + found[1] if found else None


def list_subject(list_name: str) -> str:
    """The recording that any list may be named after, as `night1_seizures.csv` is."""
    return sidecar_subject(list_name) or _LIST_ENDING.sub("", list_name)


Folders = tuple[str, ...]  # the innermost first


def _split(name: str) -> tuple[Folders, str]:
    path = unicodedata.normalize("NFKC", name).casefold().replace("\\", "/").strip()
    *folders, base = path.split("/")
    return tuple(folder for folder in reversed(folders) if folder not in ("", ".", "..")), base


def _shared(first: Folders, second: Folders) -> int:
    differing = (i for i, (a, b) in enumerate(zip(first, second, strict=False)) if a != b)
    return next(differing, min(len(first), len(second)))


def _agree(first: Folders, second: Folders) -> bool:
    return _shared(first, second) == min(len(first), len(second))


@dataclass
class _Namesake:
    """A recording with a given base name, and the folders that it has had under that name."""

    recording: KnownRecording
    places: list[Folders]

    def shared(self, folders: Folders) -> int:
        return max(_shared(folders, place) for place in self.places)

    def contradicts(self, folders: Folders) -> bool:
        placed = [place for place in self.places if place]
        return bool(placed) and not any(_agree(folders, place) for place in placed)

    def rank(self, folders: Folders) -> tuple[int, bool, bool]:
        whole = bool(folders) and folders in self.places
        return self.shared(folders), not self.contradicts(folders), whole


class Matcher:
    def __init__(self, recordings: Sequence[KnownRecording] | None) -> None:
        self.given = recordings is not None
        self.recordings = tuple(recordings or ())
        self._index: dict[tuple[str, str], dict[int, _Namesake]] = defaultdict(dict)
        self._exact: dict[str, list[KnownRecording]] = defaultdict(list)
        self._found: dict[str, list[KnownRecording]] = {}
        self._written: dict[str, set[Folders]] = defaultdict(set)  # by stem
        self._written_folders: set[Folders] = set()  # the innermost of each
        self._first_name: dict[KnownRecording, str] = {}
        self._joined: dict[str, None] = {}
        self._moved: dict[str, None] = {}
        for position, recording in enumerate(self.recordings):
            self._exact[recording.name].append(recording)
            for name in (recording.name, *recording.aliases):
                folders, base = _split(name)
                stem = _SUFFIX.sub("", base) if _SUFFIX.search(base) else base.rsplit(".", 1)[0]
                for key in (("base", base), ("stem", stem), ("bids", _BIDS_ENDING.sub("", stem))):
                    namesake = self._index[key].setdefault(position, _Namesake(recording, []))
                    namesake.places.append(folders)

    def expect(self, names: Iterable[str]) -> None:
        """Learn all of a list's names first, to see whether its folders tell files apart."""
        for folders, base in map(_split, set(names)):
            self._written[_SUFFIX.sub("", base)].add(folders)
            self._written_folders.add(folders[:1])

    def find(self, name: str) -> KnownRecording | None:
        if name not in self._found:
            spellings = (name, *other_decodings(name)) if self.recordings else ()
            self._found[name] = next(filter(None, map(self._matches, spellings)), [])
        found = self._found[name]
        if len(found) > 1:
            names = ", ".join(recording.name for recording in found[:5])
            raise InputError(f"{quoted(name)} matches several recordings: {names}.")
        return found[0] if found else None

    def claim(self, name: str) -> KnownRecording | None:
        """As `find`, for a row's file: two different paths never become one in silence."""
        recording = self.find(name)
        first = self._first_name.setdefault(recording, name) if recording else name
        if recording is None or first == name:
            return recording
        (folders, base), (first_folders, first_base) = _split(name), _split(first)
        both = f"{quoted(first)} and {quoted(name)}"
        same_stem = _SUFFIX.sub("", base) == _SUFFIX.sub("", first_base)
        apart = same_stem and not _agree(folders, first_folders)
        if apart and not _are_copies(recording, folders, first_folders):
            raise InputError(
                f"{both} both match {recording.name}, whose folder does not tell them apart. "
                "Keep only its own rows, or import it with its folder."
            )
        if not same_stem or folders != first_folders:
            self._joined[f"{both} were both read as {recording.name}."] = None
        return recording

    def warnings(self) -> list[str]:
        warnings = list(self._joined)[:20]
        if self._moved:
            names = some_of([quoted(name) for name in self._moved], 5)
            warnings.append(f"These were matched to recordings in other folders: {names}.")
        return warnings

    def has_namesake(self, name: str) -> bool:
        return bool(self._namesakes(_split(name)[1]))

    def has_sibling(self, name: str) -> bool:
        """Whether it is no recording's name, but differs from one by a number alone."""
        base = _split(name)[1]
        stems = (stem for kind, stem in self._index if kind == "stem")
        return not self.has_namesake(name) and any(_are_siblings(base, stem) for stem in stems)

    def _namesakes(self, base: str) -> list[_Namesake]:
        found = (self._index.get((kind, base)) for kind in ("base", "stem", "bids"))
        return list(next(filter(None, found), {}).values())

    def _matches(self, name: str) -> list[KnownRecording]:
        """Those that share the longest tail of their path with the name."""
        if name in self._exact:
            return self._exact[name]
        folders, base = _split(name)
        namesakes = [n for n in self._namesakes(base) if not self._is_other(n, folders, base)]
        best = max((namesake.rank(folders) for namesake in namesakes), default=None)
        if best and not best[1]:
            self._moved[name] = None
        return [namesake.recording for namesake in namesakes if namesake.rank(folders) == best]

    def _is_other(self, namesake: _Namesake, folders: Folders, base: str) -> bool:
        """Whether a differing folder means another file, and not one that has been moved."""
        if not namesake.contradicts(folders):
            return False
        shared = namesake.shared(folders)
        rivals = [f for f in self._written[_SUFFIX.sub("", base)] if not _agree(f, folders)]
        if rivals:
            return any(namesake.shared(rival) >= shared for rival in rivals)
        return any(
            (not shared and place[:1] in self._written_folders)
            or _are_siblings(place[shared], folders[shared])
            for place in namesake.places
            if place and _shared(place, folders) == shared
        )

    def for_list(self, list_name: str) -> KnownRecording | None:
        return self.find(list_subject(list_name))

    @property
    def only(self) -> KnownRecording | None:
        return self.recordings[0] if len(self.recordings) == 1 else None


def _are_siblings(first: str, second: str) -> bool:
    """As day1 and day2 are."""
    return re.sub(r"\d+", "0", first) == re.sub(r"\d+", "0", second)


def _are_copies(recording: KnownRecording, first: Folders, second: Folders) -> bool:
    """Whether the recording itself has been seen in each of these folders."""
    places = [_split(name)[0] for name in (recording.name, *recording.aliases)]
    return all(
        any(_shared(place, own) > _shared(place, other) for place in places)
        for own, other in ((first, second), (second, first))
    )
