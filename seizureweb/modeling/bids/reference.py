"""The EEG, with what people marked in it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from analysis import io, spans
from analysis.io import lists
from analysis.io.bids_export import naming, sidecars, tables
from analysis.io.edf.clip_marks import clip_mark
from analysis.io.edf.header import SIMULATED
from analysis.io.edf_export import export_run, exported_channels
from analysis.io.strings import some_of
from seizureweb.modeling.bids.runs import Run, Subject, seizure_ids
from seizureweb.recordings.importing.answers import CLASSES
from seizureweb.recordings.models import SELECTED_SOURCES, SeizureState
from seizureweb.web.formatting import counted, duration

Files = dict[str, Iterable[bytes]]  # by path from the root. EEG is read as its bytes are taken.


def reference_files(subjects: Sequence[Subject]) -> Files:
    files: Files = {"participants.tsv": [tables.participants_tsv(s.label for s in subjects)]}
    for run in (run for subject in subjects for run in subject.runs):
        files[naming.channels_name(run.channels_tsv)] = [run.channels_tsv]
        files |= _of_run(run)
    if any(name.endswith(".csv") for name in files):
        files[".bidsignore"] = [b"*_events.csv\n"]
    return files


def _of_run(run: Run) -> Files:
    eeg, patient = run.chain.eeg, run.chain.first.patient
    name = f"{run.stem.rpartition('/')[2]}_eeg.edf"
    listed = lists.ExportedRecording(name, run.start, run.duration_s, run.events)
    files: Files = {}
    annotated: list[io.Event] = []
    if run.reviewed:
        gaps = spans.subtract([(0, run.duration_s)], run.recorded)
        gaps = [(round(a, 6), round(b, 6)) for a, b in gaps if b - a > 1e-5]
        files[f"{run.stem}_events.tsv"] = [tables.reference_tsv(listed, gaps)]
        annotated = list(map(clip_mark, _clip_classes(run)[:1]))
    elif run.events:
        # An events.tsv would make all the rest of it background. MNE finds these in the EDF.
        listed = replace(listed, events=sorted(run.events, key=lambda event: event.onset_s))
        files[f"{run.stem}_events.csv"] = [lists.write_csv([listed], free_text=False)]
        annotated = [
            io.Event(run.span[0] + seizure.onset_s, seizure.duration_s, lists.edf_text(seizure))
            for seizure in run.seizures
        ]
    further = {
        "Reviewed": run.reviewed,
        "Simulated": patient.simulated,
        "TimeZone": patient.time_zone,
        "SourceOnsets": {recording.alias: at_s for recording, at_s in run.onsets_s.items()},
    }
    files[f"{run.stem}_eeg.json"] = [sidecars.eeg_json(eeg, run.duration_s, further)]
    equipment = SIMULATED if patient.simulated else "X"
    files[f"{run.stem}_eeg.edf"] = export_run(
        eeg, run.span, run.chain.first.local_start, annotated, equipment
    )
    return files


def _clip_classes(run: Run) -> list[str]:
    """Of a whole clip, unless someone has since marked it otherwise."""
    if not run.chain.first.is_clip or run.span != (0, run.chain.eeg.duration_s):
        return []
    return [
        name
        for name, kind in CLASSES.items()
        if (own := [(e.onset_s, e.offset_s) for e in run.events if e.kind == kind])
        and spans.total_s(spans.subtract(run.recorded, own)) < spans.TOLERANCE_S
    ]


def recorded(runs: Iterable[Run]) -> str:
    return duration(sum(spans.total_s(run.recorded) for run in runs))


def reference_caveats(subjects: Sequence[Subject]) -> Iterator[str]:
    """What limits any figure from it."""
    runs = [run for subject in subjects for run in subject.runs]
    read = [run for run in runs if run.reviewed]
    if not read:
        yield "None of this EEG is reviewed, so SzCORE has no reference to score against."
    elif unread := [run for run in runs if not run.reviewed]:
        known = counted(len(seizure_ids(unread) - seizure_ids(read)), "known seizure")
        yield (
            f"Not reviewed, so not in SzCORE's reference: {recorded(unread)} of EEG in "
            f"{counted(len(unread), 'run')}, with {known}."
        )
    seizures = [seizure for run in read for seizure in run.seizures]
    if picked := {s.seizure_id for s in seizures if s.source in SELECTED_SOURCES}:
        yield (
            f"The reference has {counted(len(picked), 'seizure')} known only from a verdict or a "
            "label. A model picked those, which flatters its sensitivity."
        )
    if disputed := {s.seizure_id for s in seizures if s.state == SeizureState.DISPUTED}:
        yield f"The reference has {counted(len(disputed), 'disputed seizure')}."
    if unplaced := sum(subject.unplaced for subject in subjects):
        yield f"Left out, since no EEG was recorded then: {counted(unplaced, 'seizure')}."
    if clips := {run.chain.first for run in read if run.chain.first.is_clip}:
        yield (
            f"The reference has {counted(len(clips), 'clip')}. SzCORE takes each for a recording, "
            "but event figures mean little on clips, and our evaluations give none."
        )


def dropped_channels(subjects: Sequence[Subject]) -> Iterator[str]:
    dropped: dict[str, None] = {}
    for eeg in (run.chain.eeg for subject in subjects for run in subject.runs):
        kept = {channel.id for channel in exported_channels(eeg)}
        dropped |= {f'"{c.label}"': None for c in eeg.channels if c.id not in kept}
    if dropped:
        yield f"Dummy and uncalibrated channels are left out: {some_of(list(dropped))}."
