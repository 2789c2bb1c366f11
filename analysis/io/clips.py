"""Clips that carry one class each, and the joining of Kaggle's clips of an hour."""

import re
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

from analysis.arrays import Floats
from analysis.io.matrix import write_matrix
from analysis.io.recording import CHUNK_VALUES, ClipPlace, Recording, Segment
from analysis.io.screening import screen

_CLASS = re.compile(r"(?<![a-z])(pre|inter|post|peri|non|not|no)?[-_ ]?ictal(?![a-z])")
_CLASSES = {"": "ictal", "pre": "preictal", "inter": "interictal"}
_SEGMENT_NAME = re.compile(r"(?P<subject>.*)segment_(?P<number>\d{1,9})")
_MELBOURNE_NAME = re.compile(r"(?P<subject>.*\d)_(?P<number>\d{1,9})_(?P<preictal>[01])")


def class_in_name(name: str, melbourne: bool = False) -> str | None:
    """The class that a file's name gives, if just one. `melbourne` reads a final _0 or _1 too."""
    stem = PurePosixPath(name).stem.lower()
    if melbourne and (match := _MELBOURNE_NAME.fullmatch(stem)):
        return "preictal" if match["preictal"] == "1" else "interictal"
    prefixes = set(_CLASS.findall(stem))
    return _CLASSES.get(prefixes.pop()) if len(prefixes) == 1 else None


def place_in_hour(name: str, sequence: int) -> ClipPlace | None:
    """Clips are numbered on across hours, so number less sequence is constant within one."""
    path = PurePosixPath(name.lower())
    match = _SEGMENT_NAME.fullmatch(path.stem) or _MELBOURNE_NAME.fullmatch(path.stem)
    if not match:
        return None
    return ClipPlace(
        f"{path.parent}/{match['subject']}/{int(match['number']) - sequence}", sequence
    )


def join_clips(recordings: Sequence[Recording], work_dir: Path | None) -> list[Recording]:
    """One recording for each hour of Kaggle clips, and all other recordings as they are.

    Parameters
    ----------
    recordings
        Clips are joined if they share their hour, class and channels. A missing one leaves a gap.
    work_dir
        Where the joined samples get a new file. With None it is a temporary folder that lasts as
        long as the new recording's source.
    """
    groups: dict[Hashable, dict[int, Recording]] = {}
    for position, recording in enumerate(recordings):
        place = recording.clip_place
        if place and recording.clip_class:
            shape = tuple(
                (c.label, c.rate_hz, c.samples, c.unit, c.gain) for c in recording.channels
            )
            hour = groups.setdefault((place.hour, recording.clip_class, shape), {})
            if place.sequence not in hour:
                hour[place.sequence] = recording
                continue
        groups[position] = {1: recording}
    return [_joined(group, work_dir) for group in groups.values()]


def _joined(by_sequence: dict[int, Recording], work_dir: Path | None) -> Recording:
    sequences = sorted(by_sequence)
    clips = [by_sequence[sequence] for sequence in sequences]
    first = clips[0]
    if len(clips) == 1:
        return first
    segments: list[Segment] = []
    for sequence in sequences:
        if sequence - 1 in by_sequence:
            segments[-1] = Segment(segments[-1].onset_s, segments[-1].duration_s + first.duration_s)
        else:
            segments.append(Segment((sequence - sequences[0]) * first.duration_s, first.duration_s))
    warnings = list(dict.fromkeys(warning for clip in clips for warning in clip.warnings))
    if missing := [str(s) for s in range(sequences[0], sequences[-1]) if s not in by_sequence]:
        warnings.append(f"Clips missing from this hour are gaps: number {', '.join(missing)}.")
    source = write_matrix(_blocks(clips), len(first.channels), True, work_dir)
    joined = replace(
        first,
        source=source,
        channels=tuple(replace(channel, samples=source.samples) for channel in first.channels),
        segments=tuple(segments),
        warnings=tuple(warnings),
        parts=tuple(part for clip in clips for part in clip.parts),
        clip_place=None,
    )
    return screen(joined)


def _blocks(clips: list[Recording]) -> Iterator[Floats]:
    for clip in clips:
        ids, samples = range(len(clip.channels)), clip.channels[0].samples
        step = CHUNK_VALUES // len(ids)
        for first in range(0, samples, step):
            yield clip.source.read(ids, first, min(step, samples - first)).T
