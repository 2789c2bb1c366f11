"""The detection alarms that stand, whatever their verdict, in the runs of the reference."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from django.db.models import QuerySet

from analysis import spans
from analysis.errors import InputError
from analysis.io.bids_export import tables
from analysis.io.bids_export.tables import Detection
from analysis.spans import Span
from seizureweb.modeling.bids.reference import Files
from seizureweb.modeling.bids.runs import Run, Subject, part_in
from seizureweb.modeling.models import Alarm, Purpose, ScoreTrace, TrainedModel
from seizureweb.modeling.training.first_day import scoring_models
from seizureweb.recordings.models import Annotation, Patient
from seizureweb.recordings.stay import Stretch, stretches_of
from seizureweb.web.formatting import counted, duration


@dataclass(frozen=True)
class Hypothesis:
    subject: Subject
    # By the stem of each run that was scored.
    detections: dict[str, list[Detection]] = field(default_factory=dict)
    # Of each detector that raised any, or could have.
    alarms: Counter[TrainedModel] = field(default_factory=Counter)
    scored: set[int] = field(default_factory=set)  # recordings

    def unscored_in(self, run: Run) -> list[Span]:
        left = (
            (at_s, at_s + recording.duration_s)
            for recording, at_s in run.onsets_s.items()
            if recording.pk not in self.scored
        )
        return spans.intersect(left, run.recorded)


def hypotheses_of(subjects: Sequence[Subject]) -> list[Hypothesis]:
    found = list(map(_hypothesis, subjects))
    if not any(hypothesis.detections for hypothesis in found):
        raise InputError(
            "No detector has scored this EEG yet, so there is no hypothesis. `score` runs one."
        )
    return found


def scored_for_detection(patient: Patient) -> QuerySet[ScoreTrace]:
    detectors = [model for model in scoring_models(patient) if model.purpose == Purpose.DETECT]
    return ScoreTrace.objects.filter(model__in=detectors, recording__growing=False).exclude(path="")


def _hypothesis(subject: Subject) -> Hypothesis:
    places: dict[int, list[tuple[Run, float]]] = {}  # by recording, with its onset in each run
    for run in subject.runs:
        for recording, at_s in run.onsets_s.items():
            places.setdefault(recording.pk, []).append((run, at_s))
    found = Hypothesis(subject)
    for trace in scored_for_detection(subject.patient).order_by("pk").prefetch_related("model"):
        for run, _ in places.get(trace.recording_id, []):
            found.alarms[trace.model], found.detections[run.stem] = 0, []
            found.scored.add(trace.recording_id)

    alarms = Alarm.objects.standing().filter(
        recording__patient=subject.patient, purpose=Purpose.DETECT
    )
    for alarm in alarms.prefetch_related("model", "recording"):
        assert alarm.model
        parts: dict[str, Span] = {}
        for stretch in _stretches(alarm):
            for run, at_s in places.get(stretch.recording_id, []):
                if part := part_in((0, run.duration_s), spans.shift([stretch.span], at_s)[0]):
                    parts[run.stem] = (parts.get(run.stem, part)[0], part[1])
        for stem, part in parts.items():
            detection = Detection(part, alarm.confidence, detector_name(alarm.model))
            found.detections.setdefault(stem, []).append(detection)
        if parts:
            found.alarms[alarm.model] += 1
            found.scored.add(alarm.recording_id)
    return found


def _stretches(alarm: Alarm) -> list[Stretch]:
    if alarm.offset_s > alarm.recording.duration_s:
        return stretches_of(alarm.recording_id, alarm.span)
    return [Stretch(alarm.recording_id, alarm.span)]


def detector_name(model: TrainedModel) -> str:
    return f"{model.method} (model {model.pk})"


def hypothesis_files(hypotheses: Sequence[Hypothesis]) -> Files:
    """A run that was never scored has none: that is not the same as no alarm."""
    return {
        f"{run.stem}_events.tsv": [tables.hypothesis_tsv(own, run.start, run.duration_s)]
        for hypothesis in hypotheses
        for run in hypothesis.subject.runs
        if (own := hypothesis.detections.get(run.stem)) is not None
    }


def hypothesis_caveats(hypotheses: Sequence[Hypothesis]) -> Iterator[str]:
    left = [(run, each.unscored_in(run)) for each in hypotheses for run in each.subject.runs]
    if unscored_s := sum(spans.total_s(unscored) for _, unscored in left):
        missed = {
            seizure.seizure_id
            for run, unscored in left
            for seizure in run.seizures
            if run.reviewed and spans.overlaps((seizure.onset_s, seizure.offset_s), unscored)
        }
        yield (
            f"Never scored: {duration(unscored_s)} of EEG, with "
            f"{counted(len(missed), 'reviewed seizure')}. SzCORE takes that for time with no alarm."
        )
    if any(model.is_general for hypothesis in hypotheses for model in hypothesis.alarms):
        yield "The general detector learned from CHB-MIT, so on that EEG no figure is held out."
    for hypothesis in hypotheses:
        patient = hypothesis.subject.patient
        for model in hypothesis.alarms:
            if _learned_from(model, hypothesis.subject):
                yield (
                    f"{patient}: {detector_name(model)} learned from this EEG, so these alarms "
                    "give no held-out figure. `evaluate` gives one."
                )
        raised = [f"{n:,} of {detector_name(m)}" for m, n in hypothesis.alarms.items() if n]
        if len(raised) > 1:
            yield f"{patient}: The alarms are of several detectors: {', '.join(raised)}."


def _learned_from(model: TrainedModel, subject: Subject) -> bool:
    """Superseded annotations count too, since the model has seen their EEG."""
    read = {recording.pk for run in subject.runs if run.reviewed for recording in run.onsets_s}
    rows = Annotation.objects.filter(recording__patient=subject.patient)
    learned = set(model.training_annotations)
    return any(pk in learned and at in read for pk, at in rows.values_list("pk", "recording"))
