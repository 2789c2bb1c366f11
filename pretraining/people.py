"""The public EEG by person, who of them may shape the design, and the folds that hold them out."""

from dataclasses import dataclass
from pathlib import Path

from analysis import io
from analysis.errors import InputError
from analysis.patient import Annotated, Patient
from analysis.timeline import Marks

CHB_MIT = "chbmit"
SEIZURE_FREE = ("arithmetic", "children", "clinic", "headset")
# Settings may be chosen on these, and on every second person of each seizure-free set.
DESIGN_PATIENTS = {"chb01", "chb02", "chb03", "chb06", "chb08", "chb12", "chb13", "chb21"}
# CHB-MIT recorded one person twice.
SAME_PERSON = {"chb01", "chb21"}
FOLDS = 6
DESIGN_FOLDS = range(3)
_FOLD_OF = {
    code: fold
    for fold, codes in enumerate(
        [
            ("chb01", "chb21", "chb06"),
            ("chb02", "chb12"),
            ("chb03", "chb08", "chb13"),
            ("chb04", "chb17", "chb20"),
            ("chb05", "chb14"),
            ("chb07", "chb10"),
        ]
    )
    for code in codes
}
HELD_OUT = Path(__file__).with_name("held_out")


@dataclass(frozen=True)
class Person:
    source: str  # CHB_MIT, or one of SEIZURE_FREE
    fold: int
    patient: Patient

    @property
    def group(self) -> str:
        return "design" if self.fold in DESIGN_FOLDS else "confirmation"


def weights_without(fold: int) -> Path:
    """The network that was trained like the shipped one, on all but that fold's people."""
    return HELD_OUT / f"without-fold-{fold}.npz"


def fold_of(code: str) -> int | None:
    """None for a patient whom no network has met."""
    return _FOLD_OF.get(code)


def read_people(data: Path) -> list[Person]:
    """`data` holds chbmit, chbmit-more and seizure-free."""
    people = []
    for code, fold in sorted(_FOLD_OF.items()):
        if not (folder := next(data.glob(f"chbmit*/{code}"), None)):
            raise InputError(f"{data} holds no folder chbmit/{code} or chbmit-more/{code}.")
        people.append(Person(CHB_MIT, fold, Patient.from_folder(folder)))
    for source in SEIZURE_FREE:
        if not (folders := sorted(data.glob(f"seizure-free/{source}/*/"))):
            raise InputError(f"{data} holds no folders in seizure-free/{source}.")
        for number, folder in enumerate(folders):
            fold = number // 2 % len(DESIGN_FOLDS) + number % 2 * len(DESIGN_FOLDS)
            people.append(Person(source, fold, _seizure_free(folder)))
    return people


def _seizure_free(folder: Path) -> Patient:
    opened = {path.name: io.open_recording(path) for path in sorted(folder.glob("*.edf"))}
    return Patient(
        folder.name,
        [
            Annotated(name, eeg, Marks(reviewed=eeg.spans), eeg.start)
            for name, eeg in opened.items()
        ],
    )
