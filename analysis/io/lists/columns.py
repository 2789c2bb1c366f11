"""Which column of a table holds what, from the usual spellings of its header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from analysis.errors import InputError
from analysis.io.lists.exports import OWN_COLUMNS, SEIZURE_COLUMNS
from analysis.io.lists.typed_times import PICTURE, picture_of
from analysis.io.lists.wording import speaks_of_seizures
from analysis.io.strings import fold, quoted

MAX_COLUMNS = 200
_MAX_TITLE = 80
_SPELLINGS = {
    "file": "file filename filepath path recording recordingname recordingfile recordingid record "
    "recordname fileid edf edffile edfname edffilename datei dateiname aufnahme fichier "
    "nomfichier archivo fichero nomefile bestand bestandsnaam fil plik файл",
    "onset": "onset start starts begin beginning from tstart starttime onsettime startdatetime "
    "onsetdatetime beginn anfang anfallsbeginn startzeit von debut inizio inicio начало",
    "offset": "offset end ends stop finish to until tend endtime stoptime offsettime enddatetime "
    "offsetdatetime ende anfallsende endzeit bis fin fine fim eind einde slut конец",
    "duration": "duration dur length dauer anfallsdauer duree durata duracion duracao duur "
    "длительность",
    "date": "date startdate onsetdate datum fecha дата",
    "end_date": "enddate offsetdate stopdate",
    "code": "trialtype eventtype",
    "text": "type kind event label class description annotation annotations text marker "
    "eventname eventlabel eventdescription annotationtext ereignis evenement evento "
    "target y ytrue groundtruth",
    "recording_start": "datetime",
    "recording_duration": "recordingduration",
}
_ROLES = {word: role for role, words in _SPELLINGS.items() for word in words.split()}
# Columns of which a table may have several, and whose cells decide how they are read.
_EXTRA_SPELLINGS = {
    "flag": "seizure seizures sz isseizure issz hasseizure seizureyn seizureyesno seizure01 "
    "seizurepresent seizureflag ictal isictal anfall crise confirmed seizureconfirmed "
    "confirmedseizure verified valid accepted",
    "class": "anfallstyp anfallsart typedecrise classification seizureclassification",
    "note": "note notes comment comments remark remarks bemerkung kommentar",
    "channel": "channel chan ch chname chnames channelname electrode derivation kanal",
    "patient": "patient patientid patientno patientnr patientnumber patientname patientcode pat "
    "patid pid pt ptid subject subjectid subj participant participantid mrn paciente paziente",
}
_EXTRAS = {word: kind for kind, words in _EXTRA_SPELLINGS.items() for word in words.split()}
_ORDINAL = re.compile(r"\d+(?:st|nd|rd|th)?|^(?:third|next)")
_TIME_ROLES = ("onset", "offset", "duration")
_UNITS_S = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden", "secondes"), 1.0),
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 0.001),
    **dict.fromkeys(("min", "mins", "minute", "minutes", "minuten"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
}
_TIME_KINDS = {"clock": "clock", "uhrzeit": "clock", "elapsed": "elapsed", "relative": "elapsed"}
_TIME_WORDS = {"time", "timestamp", "uhrzeit", "zeit", "zeitpunkt", "heure", "hora", "ora", "tijd"}
_FILLERS = _TIME_WORDS | {
    "seizure", "sz", "eeg", "electrographic", "of", "in", "at", "de", "du", "crise", "anfall",
    "window", "win", "epoch",
}  # fmt: skip
_SCORE = re.compile(
    r"\b(?:scores?|prob(?:a|as|s|abilit\w+)?|likelihood|posterior|logits?|pred(?:s|ict\w+)?"
    r"|output|risk|y ?hat|wahrscheinlichkeit|p (?:sz|seiz\w*|(?:pre)?ictal))\b|^p$"
)
_DATE_PICTURE = re.compile(r"\b(?:dd|mm|yyyy)[./-](?:dd|mm)[./-](?:y+|dd)\b")


@dataclass
class Columns:
    width: int
    titles: list[str] = field(default_factory=list)
    positions: dict[str, int] = field(default_factory=dict)
    units_s: dict[str, float] = field(default_factory=dict)  # of bare numbers, where stated
    pictures: dict[str, str] = field(default_factory=dict)  # such as hh:mm, likewise by role
    extras: dict[int, str] = field(default_factory=dict)  # the kind of each, by position
    times: str | None = None  # "elapsed" or "clock", where the header says
    dates: str | None = None  # "day-first" or "month-first", likewise
    doubled: list[str] = field(default_factory=list)
    bare_time: bool = False  # the onset's title is only "Time", as in any log

    def __contains__(self, role: str) -> bool:
        return role in self.positions

    def title(self, position: int) -> str:
        return self.titles[position] if position < len(self.titles) else ""

    def notation(self, role: str) -> tuple[float | None, str | None]:
        """The unit and the picture. An offset with neither is written like its onset."""
        if role == "offset" and role not in self.units_s and role not in self.pictures:
            role = "onset"
        return self.units_s.get(role), self.pictures.get(role)

    @property
    def is_export(self) -> bool:
        return "verdict" in self

    @property
    def has_end(self) -> bool:
        return "offset" in self or "duration" in self

    @property
    def times_seizures(self) -> bool:
        """Whether the header says whose onsets they are, as "Seizure start" does."""
        return speaks_of_seizures(self.title(self.positions["onset"]))

    def take_units(self, cells: Sequence[str]) -> bool:
        """Adopt the units of a row that holds nothing but units under the times."""
        written = {
            role: cells[position].strip(" ()[]").lower()
            for role, position in self.positions.items()
            if role in _TIME_ROLES and position < len(cells) and cells[position].strip(" -")
        }
        if not written or not all(
            unit in _UNITS_S or PICTURE.fullmatch(unit) or _DATE_PICTURE.fullmatch(unit)
            for unit in written.values()
        ):
            return False
        for role, unit in written.items():
            if picture := picture_of(unit):
                self.pictures[role] = picture
            elif unit in _UNITS_S:
                self.units_s[role] = _UNITS_S[unit]
        return True

    def check(self) -> None:
        if self.doubled:
            raise InputError(f"Two columns could be the {self.doubled[0]}. Rename or remove one.")
        # Without these, alarms and background would be read as seizures.
        needed = (*OWN_COLUMNS, "duration") if self.is_export else ()
        if missing := [name for name in needed if name not in self]:
            raise InputError(f"This looks like our export, but its {missing[0]} column is missing.")
        if "recording_duration" in self and not any(r in self for r in ("file", "code", "text")):
            raise InputError("This looks like SzCORE events, but the eventType column is missing.")


def read_header(cells: Sequence[str]) -> Columns | None:
    """None if this row is not the header of a list."""
    titles = [cell.strip() for cell in cells[:MAX_COLUMNS]]
    columns = Columns(width=max((i + 1 for i, title in enumerate(titles) if title), default=0))
    columns.titles = titles
    for position, title in enumerate(titles):
        if 0 < len(title) <= _MAX_TITLE:
            _add(columns, position, titles)
    found = columns.positions
    for date, time in (("date", "onset"), ("end_date", "offset")):
        if time not in found and date in found and "end_date" in found:
            found[time] = found.pop(date)
    if "onset" not in columns:
        _take_time_as_onset(columns)
    telling = {"file", "code", "text", "score", *(["note"] if columns.bare_time else [])}
    beside = telling.intersection([*found, *columns.extras.values()])
    if "onset" not in columns or not (columns.has_end or beside):
        return None
    folded = [title.lower() for title in titles]
    own = {name: folded.index(name) for name in OWN_COLUMNS if name in folded}
    if "verdict" in own and len(own) > 1:
        found.update(own)
        found.update({name: folded.index(name) for name in SEIZURE_COLUMNS if name in folded})
    return columns


def is_list_header(titles: Sequence[str]) -> bool:
    """Whether a table is a list's or a detector's, however many rows of numbers it has."""
    columns = read_header(titles)
    if columns is None:
        return False
    known = len({*columns.positions.values(), *columns.extras})
    if columns.has_end:
        return 2 * known >= columns.width
    return "score" in columns.extras.values() and known == columns.width


def _take_time_as_onset(columns: Columns) -> None:
    """As in `Date;Time;Duration`, or `Date/Time;Duration`."""
    for position, title in enumerate(columns.titles):
        words = title_words(title) if len(title) <= _MAX_TITLE else []
        rest = "".join(_core(words)).removesuffix("day").removesuffix("and")
        is_time = _TIME_WORDS.intersection(words) or rest == "datetime"
        if is_time and (not rest or _ROLES.get(rest) in ("date", "recording_start")):
            for role in [role for role, at in columns.positions.items() if at == position]:
                del columns.positions[role]
            _assign(columns, "onset", position)
            columns.bare_time = True
            return


def is_wordy(cell: str) -> bool:
    """Whether it is words, such as "left temporal" or "T7", and neither a time nor a number."""
    return bool(re.search(r"[^\W\d_]", cell)) and not re.match(r"\W*\d|.*\d[:.]\d", cell)


def told_apart(cells: Sequence[str], rows: Sequence[Sequence[str]]) -> Columns | None:
    """As `read_header`, where an "onset" with only words below it says where, and not when."""
    titles = list(cells)
    for position, title in enumerate(titles):
        below = [cell for row in rows for cell in row[position : position + 1] if cell.strip(" -")]
        is_onset = [word for word in title_words(title) if word not in _FILLERS] == ["onset"]
        if is_onset and below and all(map(is_wordy, below)):
            titles[position] = "onset zone"
    return read_header(titles)


def _folded(title: str) -> str:
    return fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title))


def title_words(title: str) -> list[str]:
    return re.findall(r"[^\W_]+", PICTURE.sub(" ", _DATE_PICTURE.sub(" ", _folded(title))))


def _extra_kind(words: list[str], role: str | None) -> str | None:
    if role == "text" and {"seizure", "sz"} & set(words):
        return "class"
    if role:
        return role if role in ("code", "text") else None
    plain = [_ORDINAL.sub("", word) for word in words]
    core = "".join(w for w in plain if w not in _FILLERS and w not in _UNITS_S)
    if plain != words and _ROLES.get(core) in _TIME_ROLES:
        return "more_times"
    return "score" if _SCORE.search(" ".join(words)) else _EXTRAS.get("".join(words))


def _core(words: list[str]) -> list[str]:
    return [w for w in words if w not in _FILLERS and w not in _UNITS_S and w not in _TIME_KINDS]


def _add(columns: Columns, position: int, titles: list[str]) -> None:
    words = title_words(titles[position])
    role = _ROLES.get("".join(words)) or _ROLES.get("".join(_core(words)))
    if kind := _extra_kind(words, role):
        columns.extras[position] = kind
    if role is None or kind == "class":
        return
    if role in columns:
        if role in (*_TIME_ROLES, "file"):
            first = quoted(titles[columns.positions[role]])
            columns.doubled.append(f"{role}: {first} and {quoted(titles[position])}")
        return
    _assign(columns, role, position)


def _assign(columns: Columns, role: str, position: int) -> None:
    title, words = _folded(columns.titles[position]), title_words(columns.titles[position])
    columns.positions[role] = position
    if role in _TIME_ROLES:
        if unit_s := next((_UNITS_S[w] for w in words if w in _UNITS_S), None):
            columns.units_s[role] = unit_s
        elif picture := picture_of(title):
            columns.pictures[role] = picture
    if role == "onset":
        columns.times = next((_TIME_KINDS[w] for w in words if w in _TIME_KINDS), None)
    if order := re.search(r"(?<![./-])\b(dd|mm)[./-](?:dd|mm)", title):
        columns.dates = "day-first" if order[1] == "dd" else "month-first"
