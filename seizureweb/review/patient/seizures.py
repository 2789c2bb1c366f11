"""A seizure in the words of the patient's page, the alarm page and the report."""

from dataclasses import dataclass

from django.db.models import QuerySet
from django.urls import reverse

from analysis.io.lists import classification as terms
from seizureweb.modeling.models import ReviewAgain
from seizureweb.modeling.scoring.crossing import end_unseen
from seizureweb.recordings.models import (
    Annotation,
    Classification,
    Patient,
    Seizure,
    SeizureState,
    Source,
    Stance,
)
from seizureweb.recordings.seizures import classifying
from seizureweb.recordings.seizures.record import in_full, seizures_of
from seizureweb.review.models import Verdict
from seizureweb.web.formatting import elapsed, lasting

_LEAD_IN_S = 2
_MARKED_BY = {
    Source.VERDICT: "Confirmed by {}",
    Source.READER: "Marked by {}",
    Source.LABEL: "Labeled by {}",
}


@dataclass(frozen=True)
class Described:
    row: Seizure
    classification: terms.Classification
    marks: list[Annotation]  # that speak for it
    dissent: list[str]  # who denies it, or gives it other edges
    verdicts: list[Verdict]  # the dissenting ones first

    @property
    def marked_by(self) -> list[str]:
        phrases = (_MARKED_BY[Source(a.source)] if is_own(a) else "{}" for a in self.marks)
        return list(dict.fromkeys(map(str.format, phrases, map(who, self.marks))))

    @property
    def kind(self) -> str:
        return classifying.in_words(self.classification)

    @property
    def notes(self) -> list[str]:
        """Of its classification, its marks and the verdicts that stand."""
        own = (a.note for a in self.marks if is_own(a))
        said = (self.classification.note, *own, *(v.note for v in self.verdicts if v.stands))
        return list(dict.fromkeys(filter(None, said)))

    @property
    def classified_by(self) -> str:
        own = classifying.latest(self.row)
        return str(own.author) if own else ""

    @property
    def in_question(self) -> bool:
        return self.row.state == SeizureState.DISPUTED or self.row.edges_differ

    @property
    def dissent_alarm_id(self) -> int | None:
        """If all dissent is verdicts on one alarm, whose page lists them anyway."""
        ids = {e.annotation.alarm_id for e in self.row.evidence.all() if e.stance != Stance.FOR}
        return ids.pop() if len(ids) == 1 else None

    @property
    def end_to_review(self) -> bool:
        return any(verdict.alarm.review_again == ReviewAgain.END for verdict in self.verdicts)

    @property
    def state(self) -> str:
        """What qualifies it, if anything."""
        if self.row.state != SeizureState.CONFIRMED:
            return self.row.get_state_display().capitalize()
        if self.end_to_review:
            stopped = any(end_unseen(verdict.alarm) for verdict in self.verdicts)
            return "EEG stops before its end" if stopped else "End not reviewed"
        return "Edges differ" if self.row.edges_differ else ""

    @property
    def eeg(self) -> str:
        at_s = int(self.row.onset_s) - _LEAD_IN_S
        return f"{reverse('recording', args=[self.row.recording_id])}?at={at_s}"

    @property
    def review(self) -> str:
        """Where a clinician can change it."""
        return self.verdicts[0].alarm.get_absolute_url() if self.verdicts else self.eeg

    @property
    def pictured(self) -> tuple[float, float]:
        """Where the picture of its onset starts, and that onset."""
        return round(self.row.onset_s - _LEAD_IN_S, 3), round(self.row.onset_s, 3)

    @property
    def trace(self) -> str:
        """The address of a picture of its onset."""
        address, (start_s, onset_s) = (
            reverse("api:picture", args=[self.row.recording_id]),
            self.pictured,
        )
        return f"{address}?start_s={start_s:.3f}&onset_s={onset_s}"


def described(seizures: QuerySet[Seizure]) -> list[Described]:
    return [_described(seizure) for seizure in in_full(seizures, "verdict__alarm")]


def _described(seizure: Seizure) -> Described:
    evidence = list(seizure.evidence.all())
    dissenting = [e for e in evidence if e.stance != Stance.FOR]
    verdicts = (getattr(e.annotation, "verdict", None) for e in (*dissenting, *evidence))
    return Described(
        seizure,
        classifying.classification_of(seizure),
        [e.annotation for e in evidence if e.stance != Stance.AGAINST],
        list(dict.fromkeys(_dissent(e.annotation) for e in dissenting)),
        list(dict.fromkeys(filter(None, verdicts))),
    )


def _dissent(annotation: Annotation) -> str:
    mark = annotation.continues or annotation
    if mark.imported:
        return "an imported verdict rejects it"
    verdict = getattr(mark, "verdict", None)
    onset_s, offset_s = (verdict or mark).span
    recording = (verdict.alarm if verdict else mark).recording
    clock = None if recording.is_clip else recording.clock_at(onset_s)
    onset = f"{clock:%H:%M:%S}" if clock else elapsed(onset_s)
    did = "rejected an alarm of" if mark.is_rejection else "gave it"
    return f"{who(mark)} {did} {lasting(offset_s - onset_s)} from {onset}"


def classification_form(patient: Patient) -> dict[str, object]:
    """What the dialog offers. A patient's seizures tend to be alike, so the last one's too."""
    own = Classification.objects.filter(seizure__in=seizures_of(patient))
    return {
        "terms": {
            "type": {code: f"{code}: {name}" for code, name in terms.TYPES.items()},
            "side": {side: side.capitalize() for side in terms.SIDES},
            "region": {region: region.capitalize() for region in terms.REGIONS},
            "signs": terms.SIGNS,
        },
        "last_classification": own.values("type", "side", "region", "signs").last(),
    }


def is_own(annotation: Annotation) -> bool:
    """Whoever imports a list has not thereby read the EEG."""
    return bool(annotation.author and not annotation.imported and annotation.source in _MARKED_BY)


def who(annotation: Annotation) -> str:
    if is_own(annotation):
        return str(annotation.author)
    return "Imported seizure list" if annotation.imported else annotation.get_source_display()
