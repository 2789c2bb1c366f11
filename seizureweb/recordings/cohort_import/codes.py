"""Which patient each folder of a cohort is. Nobody is merged, or named in a code, unasked."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import count

from analysis.errors import InputError
from analysis.io.strings import fold
from seizureweb.recordings.cohort_import.dividing import Folder
from seizureweb.recordings.importing import gathering
from seizureweb.recordings.importing.people import PERSON_WORDS, is_part_of_a_stay
from seizureweb.recordings.importing.plan import Plan, checksum_of, folder_of
from seizureweb.recordings.models import Cohort, Patient, Recording
from seizureweb.recordings.patients import draft_patient
from seizureweb.storage import data_folder

FOLDERS, NUMBERS = "folders", "numbers"
_WORD = re.compile(r"[^\W\d_]{3,}|[^\W\d_\x00-\u052f]+")  # two letters make a name in Chinese
_MIN_FAMILY = 3


@dataclass(frozen=True)
class Naming:
    prefix: str = ""
    codes: str | None = None  # FOLDERS vouches for the folders' names, and NUMBERS replaces them
    same_patients: bool = False  # stored patients with these codes are the same people
    given: dict[str, str] = field(default_factory=dict)  # whole codes, by the folder's name
    same: dict[str, int] = field(default_factory=dict)  # likewise, who is vouched to be that person


class Objection(StrEnum):
    MAY_BE_A_NAME = "The folder's name may be a person's, and a code is shown on every page."
    PART_OF_A_STAY = "The folder is named like a part of one person's EEG, and not like a patient."
    MAY_BE_EVERYONES = "The folder holds no patients' folders, so all of it would be one patient."
    NO_CODE = "That gives no code, which has up to 40 letters, digits, dots and dashes."
    TWICE = "Several folders would get one code. Upper and lower case count as the same."
    STORED = (
        "A patient with that code exists already, and has none of these recordings, "
        "so it may be another person."
    )
    SIMULATED = "The patient who has that code is simulated."


@dataclass
class Match:
    folder: Folder
    code: str
    stored: Patient | None = None
    objection: Objection | None = None


def match_patients(folders: Sequence[Folder], cohort: Cohort, naming: Naming) -> list[Match]:
    if naming.codes == NUMBERS:
        matches = list(_numbered(folders, cohort, naming))
    else:
        matches = [Match(folder, naming.prefix + _as_code(folder.label)) for folder in folders]
    for match in matches:
        match.code = naming.given.get(match.folder.name, match.code)
        match.stored = Patient.objects.filter(code__iexact=match.code).first()
    uses = Counter(match.code.casefold() for match in matches)
    named = _named_like_people(folders)
    for match in matches:
        is_chosen = bool(naming.codes) or match.folder.name in naming.given
        if uses[match.code.casefold()] > 1:
            match.objection = Objection.TWICE
        elif match.stored:
            match.objection = _against_merging(match.folder, match.stored, cohort, naming)
        elif not _is_code(match.code):
            match.objection = Objection.NO_CODE
        elif not (is_chosen or match.folder.is_subject):
            match.objection = _against_name(match.folder, named)
    return matches


def _as_code(label: str) -> str:
    """macOS writes é as two characters, of which a code takes only the first."""
    return re.sub(r"[^\w.-]+", "-", unicodedata.normalize("NFC", label)).strip(".-")


def _is_code(code: str) -> bool:
    try:
        draft_patient(code)
    except InputError:
        return False
    return True


def _against_name(folder: Folder, named_like_people: set[Folder]) -> Objection | None:
    if folder.may_be_everyones:
        return Objection.MAY_BE_EVERYONES
    if is_part_of_a_stay(folder.label) and not re.fullmatch(r"[a-zA-Z]\d{2,}", folder.label):
        return Objection.PART_OF_A_STAY
    return Objection.MAY_BE_A_NAME if folder in named_like_people else None


def _named_like_people(folders: Iterable[Folder]) -> set[Folder]:
    """A word that numbered folders have in common, as chb01 and chb02 do, is nobody's name."""
    siblings: dict[str, dict[Folder, set[str]]] = defaultdict(dict)
    for folder in folders:
        words = set(_WORD.findall(fold(folder.label))) - PERSON_WORDS
        siblings[folder_of(folder.name)][folder] = words
    found = set()
    for words_of in siblings.values():
        uses = Counter(word for words in words_of.values() for word in words)
        for folder, words in words_of.items():
            # Alone, a folder shares its words with nobody, so only an abbreviation passes.
            is_common = (
                uses[word] >= min(_MIN_FAMILY, max(2, len(words_of))) or _is_abbreviation(word)
                for word in words
            )
            if words and not (re.search(r"\d", folder.label) and all(is_common)):
                found.add(folder)
    return found


def _is_abbreviation(word: str) -> bool:
    return word.isascii() and not re.search("[aeiouy]", word)


def _against_merging(
    folder: Folder, stored: Patient, cohort: Cohort, naming: Naming
) -> Objection | None:
    """Being in the cohort proves nothing: two hospitals can each bring their patient 01."""
    if _owner_of(folder, _owners(stored.recordings.all())):
        return None
    if stored.simulated:
        return Objection.SIMULATED
    awaits = stored.cohorts.filter(pk=cohort.pk or 0).exists() and not stored.recordings.exists()
    is_vouched = naming.same_patients or naming.same.get(folder.name) == stored.pk
    return None if is_vouched or awaits else Objection.STORED


def _owners(recordings: Iterable[Recording]) -> dict[int, dict[str, Patient]]:
    """By the size and checksum of each one's largest original. Headers can be anyone's."""
    owners: dict[int, dict[str, Patient]] = defaultdict(dict)
    for recording in recordings:
        originals = [file for file in recording.files.values() if "name" in file]
        if originals and recording.fingerprint:
            largest = max(originals, key=lambda file: file["size"])
            owners[largest["size"]][largest["sha256"]] = recording.patient
    return dict(owners)


def _owner_of(folder: Folder, owners: dict[int, dict[str, Patient]]) -> Patient | None:
    """The patient who has one of its recordings already."""
    for given in (file for file in folder.files if owners and not file.share):
        with data_folder.scratch_folder() as work_dir:
            for file in gathering.unpacked(Plan(Patient()), [given], work_dir):
                alike = owners.get(file.path.stat().st_size)
                if alike and (owner := alike.get(file.checksum or checksum_of(file.path))):
                    return owner
    return None


def _numbered(folders: Iterable[Folder], cohort: Cohort, naming: Naming) -> Iterator[Match]:
    """A folder that was imported into this cohort before keeps its patient."""
    recordings = Recording.objects.filter(patient__cohorts=cohort.pk or 0)
    owners = _owners(recordings.select_related("patient").defer("description", "quality"))
    prefix = naming.prefix or f"{_as_code(cohort.name)[:30]}-"
    codes = (f"{prefix}{number:03}" for number in count(1))
    free = (code for code in codes if not Patient.objects.filter(code__iexact=code).exists())
    for folder in folders:
        owner = _owner_of(folder, owners)
        yield Match(folder, owner.code if owner else next(free))
