"""A whole export: its files, what it holds, and what its user must know."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from analysis.io.bids_export import naming, sidecars
from analysis.io.strings import some_of
from seizureweb.modeling.bids import counting, reference
from seizureweb.modeling.bids.hypothesis import hypotheses_of, hypothesis_caveats, hypothesis_files
from seizureweb.modeling.bids.reference import Files
from seizureweb.modeling.bids.runs import Subject, seizure_ids, subjects_of
from seizureweb.recordings.models import Recording
from seizureweb.web.formatting import counted

BIDS, SZCORE = FORMS = ("bids", "szcore")
# SzCORE's scorer divides by zero at a subject with no events.tsv, so those get a dataset apart.
APART = "sourcedata/unreviewed/"
_ABOUT = {
    BIDS: "EEG and its seizures, exported by SeizureWeb as BIDS and as SzCORE's reference. Only a "
    "run that was reviewed throughout has an events.tsv. Another may hold seizures that nobody has "
    "marked; what is known of it is in its events.csv. SzCORE's scorer takes every .tsv under a "
    "subject for events, so each table of channels lies here at the root, named by the acq label "
    "of its runs. Start times are in the EDF headers, on the patient's clock, and are not shifted.",
    SZCORE: "Detection alarms, exported by SeizureWeb as SzCORE's hypothesis. They are what models "
    "raised, whatever a clinician then said of them, and are no ground truth.",
}


@dataclass(frozen=True)
class Dataset:
    files: Files
    summary: list[str]
    warnings: list[str]


def dataset_of(recordings: Sequence[Recording], form: str, name: str, join: bool) -> Dataset:
    """Every fact is read now, and the EEG as its files are taken."""
    subjects = subjects_of(recordings, join)
    warnings = [*_about_subjects(recordings, subjects), *reference.reference_caveats(subjects)]
    made = _reference(subjects, name) if form == BIDS else _hypothesis(subjects, join)
    summary = [*made.summary, _pairing(subjects)]
    warnings += made.warnings
    files = made.files | _root_files(subjects, form, name, [*summary, *warnings])
    return Dataset(files, summary, warnings)


def _reference(subjects: Sequence[Subject], name: str) -> Dataset:
    runs = [run for subject in subjects for run in subject.runs]
    read = [run for run in runs if run.reviewed]
    summary = (
        f"{counted(len(subjects), 'subject')} and {counted(len(runs), 'run')}. Reviewed: "
        f"{reference.recorded(read)}, with {counted(len(seizure_ids(read)), 'seizure')}"
        f"{_simulated(subjects)}."
    )
    warnings = list(reference.dropped_channels(subjects))
    apart = [subject for subject in subjects if read and not subject.has_reference]
    files = reference.reference_files([s for s in subjects if s.has_reference or not read])
    if apart:
        inner = reference.reference_files(apart) | _root_files(apart, BIDS, name, [])
        files |= {APART + path: content for path, content in inner.items()}
        warnings.append(
            f"Patients with no reviewed EEG would stop SzCORE's scorer, so they are a dataset of "
            f"their own, in {APART}: {_codes(apart)}."
        )
    return Dataset(files, [summary], warnings)


def _hypothesis(subjects: Sequence[Subject], join: bool) -> Dataset:
    hypotheses = hypotheses_of(subjects)
    files, simulated = hypothesis_files(hypotheses), _simulated(subjects)
    alarms = counted(sum(hypothesis.alarms.total() for hypothesis in hypotheses), "alarm")
    summary = [f"{alarms} in {counted(len(files), 'scored run')}{simulated}."]
    if any(subject.has_reference for subject in subjects):
        ours, theirs = counting.over_stays(hypotheses), counting.by_file(hypotheses)
        summary.append(f"In reviewed time: {ours}{simulated}.")
        if theirs != ours:
            summary.append(
                f"SzCORE scores each run alone, in whole seconds, which gives {theirs}{simulated}."
                + " With --join on both exports, files that follow each other are one run."
                * (not join)
            )
    return Dataset(files, summary, list(hypothesis_caveats(hypotheses)))


def _about_subjects(recordings: Sequence[Recording], subjects: Sequence[Subject]) -> Iterator[str]:
    if simulated := [subject for subject in subjects if subject.patient.simulated]:
        yield f"Simulated, and no person's EEG: {_codes(simulated)}."
    if renamed := [f"{s.patient} is sub-{s.label}" for s in subjects if s.label != s.patient.code]:
        yield f"A BIDS label has letters and digits only, so {', '.join(renamed)}."
    if growing := sum(recording.growing for recording in recordings):
        yield f"Left out, since a device is still sending: {counted(growing, 'recording')}."


def _pairing(subjects: Sequence[Subject]) -> str:
    """The scorer takes a hypothesis of another name or length for one with no alarm."""
    runs = [(run.stem, run.span) for subject in subjects for run in subject.runs]
    mark = naming.digest(repr(runs).encode())
    return f"Layout {mark}. Score a hypothesis against a reference that has the same."


def _root_files(subjects: Sequence[Subject], form: str, name: str, notes: list[str]) -> Files:
    title = f"{name}{': alarms' * (form == SZCORE)}{_simulated(subjects)}"
    paragraphs = (textwrap.fill(text, 100) for text in (title, _ABOUT[form], *notes))
    return {
        sidecars.DESCRIPTION: [sidecars.description_json(title, form == SZCORE)],
        sidecars.EVENTS: [sidecars.events_json(form == SZCORE)],
        "README": [("\n\n".join(paragraphs) + "\n").encode()],
    }


def _simulated(subjects: Sequence[Subject]) -> str:
    kinds = {subject.patient.simulated for subject in subjects}
    return " (partly simulated)" if len(kinds) > 1 else " (simulated)" * (True in kinds)


def _codes(subjects: Sequence[Subject]) -> str:
    return some_of([subject.patient.code for subject in subjects], len(subjects))
