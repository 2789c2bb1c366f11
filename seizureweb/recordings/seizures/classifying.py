"""What kind each seizure was: as a clinician last said, or else as a list did."""

from dataclasses import asdict, replace

from analysis.errors import InputError
from analysis.io.lists import classification as terms
from seizureweb.accounts.models import User
from seizureweb.db.transactions import for_patients
from seizureweb.recordings.models import Classification, Seizure, SeizureState

OWN_FIELDS = ("type", "side", "region", "signs", "note")


def latest(seizure: Seizure) -> Classification | None:
    return max(seizure.classifications.all(), key=lambda row: row.pk, default=None)


def classification_of(seizure: Seizure) -> terms.Classification:
    listed = terms.Classification(**seizure.listed_as)
    own = latest(seizure)
    return replace(listed, **{name: getattr(own, name) for name in OWN_FIELDS}) if own else listed


def classify(seizure: Seizure, author: User, **changes: str) -> None:
    """What is not given stays, so that two people can each add their part."""
    with for_patients(seizure.patient_id):
        seizure.refresh_from_db()
        if seizure.state == SeizureState.WITHDRAWN:
            raise InputError("This seizure has been taken back, or joined to another. Look again.")
        now = classification_of(seizure)
        if (wanted := replace(now, **changes)) != now:
            own = {name: value for name, value in asdict(wanted).items() if name in OWN_FIELDS}
            seizure.classifications.create(author=author, **own)


def in_words(said: terms.Classification) -> str:
    """All but the note, such as "Focal; left temporal onset; clinical"."""
    onset = " ".join(filter(None, (said.side, said.region)))
    parts = [
        terms.TYPES.get(said.type, ""),
        onset and f"{onset} onset",
        terms.SIGNS.get(said.signs, "").lower(),
    ]
    if listed := ", ".join(filter(None, (said.listed_type, said.listed_onset))):
        parts.append(f"listed as “{listed}”")
    words = "; ".join(filter(None, parts))
    return words[:1].upper() + words[1:]
