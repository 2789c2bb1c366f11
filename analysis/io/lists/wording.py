"""What a typed mark says about a seizure, in the languages of the units we know of."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache


def fold(text: str) -> str:
    """Lower case, with no accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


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
    r"|anfallsfrei\w*|aanvalsvrij|non ?epileptic|psychogen\w*|pnes",
    "発作なし|无发作",
)
# Marks that use the word for something else than a seizure's time.
_ASIDE = _words(
    rf"(?:post|pre|inter|pra) ?(?:{_SEIZURE_WORD})|(?:post|pre|inter|pra)i[ck]tal\w*"
    rf"|(?:{_SEIZURE_WORD}) (?:button|alarm|detect\w+|warning|medication|precautions?|test)"
)
_DOUBT = _words(r"possibl\w+|probabl\w+|suspect\w*|maybe|query|fraglich\w*|verdacht|mogelijke?")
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


_SEIZURE_CODE = re.compile(r"seizure|seiz|sz(?:_\w+)?")
_SEIZURE_CLASS = _words(
    r"focal|fokal|general\w+|tonic|clonic|absence|myoclonic|atonic|spasms?|aura|subclinical"
    r"|electrographic|electroclinical|clinical|partial|fias|fas|cps|sps|[a-z]{2}sz"
)
_OTHER_EVENT = _words(
    r"bckg|impd|background|baseline|normal|art[ie]fa[ck]t\w*|alarm|warning|reviewed|spikes?"
    r"|sleep|awake|wake"
)


def is_seizure_code(text: str) -> bool:
    """Whether BIDS or SzCORE would call this a seizure."""
    return bool(_SEIZURE_CODE.fullmatch(text.lower()))


@lru_cache(maxsize=4096)
def names_a_seizure(text: str) -> bool | None:
    """What a table's type column says of its row; None if we do not know the words."""
    wording = read_wording(text)
    if wording.negated or _ASIDE.search(wording.words):
        return False
    if not text or wording.seizure or _SEIZURE_CLASS.search(wording.words):
        return True
    return False if _OTHER_EVENT.search(wording.words) else None
