"""What a typed mark says about a seizure, in the languages of the units we know of."""

import re
from dataclasses import dataclass
from functools import lru_cache

from analysis.io.strings import fold


def _words(pattern: str, unspaced: str = "") -> re.Pattern[str]:
    return re.compile(rf"\b(?:{pattern})\b" + (f"|{unspaced}" if unspaced else ""))


_SEIZURE_WORD = (
    r"seizures?|seiz|szr?s?|ictale?|iktal\w*|gtcs?|fbtcs?|convuls\w+|status epilepticus"
    r"|(?:krampf)?anf[ae]ll\w*|anfald|crises?|crisis?|aanval\w*|insult|napad\w*|kohtau\w+"
    r"|zachvat\w*|nobet\w*|приступ\w*"
)
_SEIZURE = _words(_SEIZURE_WORD, "発作|发作")
_ONSET = _words(
    r"onset|start\w*|begin\w*|on|anfang|\w+sbeginn|debut|inizio|inicio|comienzo|poczatek|alku"
    r"|начало",
    "開始|开始",
)
_END = _words(
    r"end|ends|ended|offset|off|over|stop\w*|terminat\w+|ende|anfallsende|fin|fine|final|fim"
    r"|eind|einde|slutt?|koniec|loppu|конец",
    "終了|结束",
)
_NOT = r"no|not|non|without|kein\w*|nicht|ohne|pas|sans|aucune?|sin|sem|nessun\w*|senza|geen"
_NEGATED = _words(
    rf"(?:{_NOT}|ingen|inget|brak|bez|нет|без|false|pseudo)(?: \w+){{0,3}} (?:{_SEIZURE_WORD})"
    rf"|(?:{_SEIZURE_WORD}) (?:free|frei|none|no$|nein|ruled out|excluded|rejected|not)"
    r"|anfallsfrei\w*|aanvalsvrij|non ?epileptic|psychogen\w*|pnes|nesz",
    "発作なし|无发作",
)
# Marks that use the word for something else than a seizure's time.
_ASIDE = _words(
    rf"(?:post|pre|inter|pra) ?(?:{_SEIZURE_WORD})|(?:post|pre|inter|pra)i[ck]tal\w*"
    rf"|(?:{_SEIZURE_WORD}) (?:button|alarm|detect\w+|warning|medication|precautions?|test)"
)
_DOUBT_WORD = r"possibl\w+|probabl\w+|suspect\w*|maybe|query|fraglich\w*|verdacht|mogelijke?"
_DOUBT = _words(_DOUBT_WORD)
# Words that may stand beside a bare "onset" or "end" without making it about something else.
_QUALIFIER = _words(r"eeg|electrographic|electrical|clinical|comment|marker|event|of|the|\w")
_BARE_ONSET = _words("onset|(?:eeg|electrographic|clinical) start")


@dataclass(frozen=True)
class Wording:
    words: str  # with no digits or punctuation, to tell a repeated mark
    seizure: bool
    onset: bool
    end: bool
    negated: bool
    doubtful: bool


@lru_cache(maxsize=4096)
def read_wording(text: str) -> Wording:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:500])
    words = " ".join(re.findall(r"[^\W\d_]+", fold(spaced)))
    negated = bool(_NEGATED.search(words))
    meant = "" if negated else _ASIDE.sub("aside", words)
    seizure = bool(_SEIZURE.search(meant))
    bare = not _QUALIFIER.sub("", _END.sub("", _ONSET.sub("", meant))).strip()
    onset = bool(_ONSET.search(meant) if seizure else bare and _BARE_ONSET.search(meant))
    end = (seizure or bare) and bool(_END.search(meant))
    if onset and end:  # as in "focal onset seizure end"
        onset = False
    return Wording(words, seizure, onset, end, negated, "?" in text or bool(_DOUBT.search(words)))


_SEIZURE_CODE = re.compile(r"seizure|seiz|sz(?:_\w+)?|(?:fn|gn|sp|cp|ab|tn|cn|tc|at|my)sz")
_CLASS_WORD = (
    r"focal|fokal|general\w+|tonic|clonic|absence|myoclonic|atonic|spasms?|aura|subclinical"
    r"|electroclinical|partial|fias?|fas|cps|sps|(?:grand|petit) mal"
)
_SEIZURE_CLASS = _words(_CLASS_WORD)
_WHOLE_CLASS = re.compile(rf"(?:(?:{_CLASS_WORD}|clinical|electrographic|only)\b ?)+")
_SEIZURE_SIGN = _words(rf"{_CLASS_WORD}|hypermotor|hyperkinetic|automatisms?")
SZCORE_OTHERS = ("bckg", "impd")
_MIMIC = (
    r"art[ie]fa[ck]t\w*|pnes|pnea|nesz?|psychogen\w*|non ?epileptic|dissociative|pseudo ?seizures?"
    r"|false (?:alarm|positive|detection)|functional(?= seizure)|syncope|rejected|excluded?"
)
_OTHER = (
    r"bckg|impd|background|baseline|normal|alarm|warning|reviewed|slowing|attenuation|arousals?"
    r"|(?:post|pre|inter|pra) ?i[ck]tal\w*|(?:(?:poly)?spikes?|sharp)(?: wave)?|discharges?|ieds?"
    r"|spsw|gped|pled|eyem|eybl|artf|chew|shiv|musc|elpp|elst|calb|hphs|trip"  # TUH's codes
)
# What goes on in any recording. A seizure may come during it.
_ROUTINE = (
    r"eyes? (?:closed?|closure|open\w*)|augen (?:zu|auf|geschlossen)|hyperventilation|hv"
    r"|photic(?: stim\w*)?|impedances?|calibration|medication|button"
)
_BACKGROUND = re.compile("bckg|background|baseline")
_STATE = r"sleep|asleep|awake|wake"
# Words that leave a non-seizure term what it is, as in "muscle artifact".
_PADDING = _words(
    r"an?|eeg|e[cmo]g|muscle|movement|motion|electrode|eye(?! clos| open)|blink|chewing|events?"
    r"|episodes?|activity|period|confusion|suppression|state|focal|generali[sz]ed|periodic"
    r"|epileptiform|left|right|frontal|temporal|and|waves|check|hz|press\w*|patient|push"
)
_DENIAL = (
    rf"(?:{_MIMIC})(?: (?:{_MIMIC}|{_SEIZURE_WORD}))*|anfallsfrei\w*|aanvalsvrij|発作なし|无发作"
    rf"|(?:{_NOT}|ingen|inget|brak|bez|нет|без|false)(?: de)? (?:{_SEIZURE_WORD})"
    r"(?: (?:seen|recorded|found))?"
    rf"|(?:{_SEIZURE_WORD}) (?:free|frei|none|no|nein|ruled out|excluded|rejected)"
)
_WHOLE_DENIAL = re.compile(_DENIAL)
_NO_SEIZURE = f"{_OTHER}|{_ROUTINE}|{_STATE}"
_WHOLE_OTHER = re.compile(
    rf"{_DENIAL}|(?:{_NO_SEIZURE})(?: (?:{_NO_SEIZURE}))*|(?:{_ASIDE.pattern})(?: test)?"
)
_WHOLE_STATE = re.compile(rf"(?:{_STATE})(?: (?:{_STATE}))*")
_MENTIONS_MIMIC, _MENTIONS_OTHER = _words(_MIMIC), _words(_OTHER)
_DOUBTED = _words(rf"(?:{_DOUBT_WORD}) (?:{_SEIZURE_WORD})")
_RELATION = (
    r"for|about|after|before|since|between|(?:history|hx|risk) of|nach|vor|wegen|apres|avant"
)
_SPOKEN_OF = _words(
    rf"(?:{_RELATION})(?: an?| the)? (?:{_SEIZURE_WORD})"
    rf"|(?:{_SEIZURE_WORD}) (?:testing|history|risk|protocol)"
)
_OTHER_DATA = _words(
    rf"{_MIMIC}|sleep|schlaf\w*|sommeil|hypnogram\w*|stages?|staging|meds?|medi[ck]a\w+|medicines?"
    r"|drugs?|doses?|dosage|spikes?|ieds?|interictal|preictal|postictal|stimul\w+|photic|noise"
    r"|bad|impedances?|arousals?|apno?eas?|meals?|alarms?|detections?|predictions?|background"
    r"|baseline|exclu\w+|gaps?"
)
_ANSWERS = {
    **dict.fromkeys(("yes", "y", "true", "1", "1.0", "x", "ja", "oui", "si", "wahr"), True),
    **dict.fromkeys(("no", "n", "false", "0", "0.0", "nein", "non", "nee", "falsch"), False),
}


def is_seizure_code(text: str) -> bool:
    """Whether BIDS, SzCORE or TUH would call this a seizure."""
    return bool(_SEIZURE_CODE.fullmatch(text.lower()))


@lru_cache(maxsize=4096)
def only_marks_a_seizure(text: str) -> bool:
    """Whether it says no more than "seizure 2" or "sz onset" does."""
    words = _ONSET.sub("", read_wording(text).words).strip()
    is_kind = re.match("gtc|fbtc|convuls|status", words)
    return bool(_SEIZURE.fullmatch(words)) and not is_kind and "?" not in text


def yes_or_no(text: str) -> bool | None:
    return _ANSWERS.get(fold(text))


def _is_wholly(pattern: re.Pattern[str], text: str) -> bool:
    words = " ".join(_PADDING.sub("", read_wording(text).words).split())
    return "?" not in text and bool(pattern.fullmatch(words))


@lru_cache(maxsize=4096)
def denies_a_seizure(text: str) -> bool:
    """Whether the text says "no seizure", "artifact" or the like, and nothing more."""
    return _is_wholly(_WHOLE_DENIAL, text)


def is_background(text: str) -> bool:
    return bool(_BACKGROUND.fullmatch(read_wording(text).words))


def names_another_event(text: str) -> bool:
    """As "Eyes closed" does. "Asleep" may be the state in which a seizure came."""
    return names_a_seizure(text) is False and not _is_wholly(_WHOLE_STATE, text)


@lru_cache(maxsize=4096)
def casts_doubt(text: str) -> bool:
    """On whether it was a seizure at all. "Seizure, probably focal" does not."""
    wording = read_wording(text)
    asks = "?" in text and _SEIZURE.fullmatch(wording.words)
    said = _MENTIONS_MIMIC.search(wording.words) or _DOUBTED.search(wording.words)
    return wording.negated or bool(asks or said)


def is_plainly_a_seizure(text: str) -> bool:
    """By the word, a code, or nothing but a type. "Tonic posturing" may be one sign of many."""
    wording = read_wording(text)
    return wording.seizure or is_seizure_code(text) or bool(_WHOLE_CLASS.fullmatch(wording.words))


def only_refers_to_a_seizure(text: str) -> bool:
    """As "Lorazepam for seizure" does, whose time is the drug's."""
    rest, count = _SPOKEN_OF.subn("", read_wording(text).words)
    return bool(count) and not is_plainly_a_seizure(rest.strip())


def may_name_a_seizure(text: str) -> bool:
    """Of a text that `names_a_seizure` is unsure about."""
    wording = read_wording(text)
    return wording.negated or bool(_SEIZURE_SIGN.search(wording.words))


@lru_cache(maxsize=4096)
def names_a_seizure(text: str) -> bool | None:
    """What a type says of its row: False only if all of it names something else, None if unsure."""
    wording = read_wording(text)
    if _is_wholly(_WHOLE_OTHER, text):
        return False
    if wording.negated:
        return None
    if not text or is_plainly_a_seizure(text):
        return True
    other = casts_doubt(text) or _MENTIONS_OTHER.search(wording.words)
    return True if _SEIZURE_CLASS.search(wording.words) and not other else None


def speaks_of_seizures(text: str) -> bool:
    wording = read_wording(text)
    compound = re.search(r"\b(?:seizure|sz)(?:list|times?|log|table|diary)\b", wording.words)
    return wording.seizure or bool(compound)


def names_other_data(text: str) -> bool:
    """Whether a file's name or a title is that of a table of something else, such as doses."""
    return bool(_OTHER_DATA.search(read_wording(text).words))
