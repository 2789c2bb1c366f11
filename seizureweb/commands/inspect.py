from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from analysis import io
from analysis.errors import InputError
from analysis.io import archives
from analysis.io.bids import Sidecars
from analysis.io.edf.header import looks_like_edf
from analysis.io.hints import Hints, UnclearError
from analysis.io.opening import advising_on_companions
from analysis.io.recording import by_rate
from analysis.signal.quality import measure_quality
from seizureweb.commands.arguments import flag_for, hints_in
from seizureweb.commands.terminal import print_json, say, warn
from seizureweb.config import environment
from seizureweb.web.formatting import counted, duration


def run(arguments: Namespace) -> None:
    path, limits, hints = arguments.file, environment.limits(), Hints(**hints_in(arguments))
    try:
        report = _report(path, limits, hints)
    except UnclearError as error:
        raise InputError(f"{path.name}: {error} Use {flag_for(error.hint)}.") from None
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    if arguments.json:
        print_json(report)
        return
    (_say_list if "seizures" in report else _say_recording)(report)
    for warning in report["warnings"]:
        warn(warning)


def _report(path: Path, limits: io.Limits, hints: Hints) -> dict[str, Any]:
    with archives.main_file(path, limits) as (file, neighbours):
        if io.is_recording(file.path, file.name):
            eeg = io.open_recording(
                file.path, limits, hints=hints, name=file.name, neighbours=neighbours
            )
            return _recording_report(Sidecars(neighbours or (), limits).applied(eeg, path, hints))
        with advising_on_companions(file):
            listed = io.read_seizure_list(file.path, limits, hints=hints, name=file.name)
        report = _list_report(listed)
        with file.path.open("rb") as opened:
            only_annotations = looks_like_edf(opened.read(8))
        if only_annotations:
            return _recording_report(io.open_recording(file.path, limits)) | report
        return report


def _recording_report(recording: io.Recording) -> dict[str, Any]:
    moments, quality = _moments(recording), measure_quality(recording).to_json()
    return {
        "format": recording.format,
        "start": recording.start and recording.start.isoformat(),
        "segments": [{"onset": s.onset_s, "duration": s.duration_s} for s in recording.segments],
        "channels": [
            {
                "label": channel.label,
                "type": channel.type,
                "bad": channel.bad,
                "rate": channel.rate_hz,
                "samples": channel.samples,
                "mean_uv": moments[channel.id][0],
                "std_uv": moments[channel.id][1],
                "left_out": channel.left_out or None,
            }
            for channel in recording.channels
        ],
        "annotations": [
            {"onset": e.onset_s, "duration": e.duration_s, "text": e.text} for e in recording.events
        ],
        "quality": quality["channels"],
        "warnings": [*recording.warnings, *quality["warnings"]],
    }


def _moments(recording: io.Recording) -> dict[int, tuple[float, float]]:
    """Each channel's mean and standard deviation, in one pass."""
    moments: dict[int, tuple[float, float]] = {}
    for channels in by_rate(recording.channels).values():
        ids = [channel.id for channel in channels]
        origin, sums = None, np.zeros((2, len(ids)))
        for chunk in recording.chunks(ids):
            # Measured from the first sample, so that a large offset costs no precision.
            origin = chunk[:, 0].astype(float) if origin is None else origin
            values = chunk - origin[:, None]
            sums += [values.sum(axis=1), np.square(values).sum(axis=1)]
        mean, square = sums / channels[0].samples
        deviation = np.sqrt(np.maximum(square - mean**2, 0))
        moments.update(
            zip(ids, zip((origin + mean).tolist(), deviation.tolist(), strict=True), strict=True)
        )
    return moments


def _list_report(seizure_list: io.SeizureList) -> dict[str, Any]:
    return {
        "seizures": [
            {"file": s.file, "onset": s.onset_s, "duration": s.duration_s}
            for s in seizure_list.seizures
        ],
        "marks": [
            {"file": file, "onset": mark.onset_s, "duration": mark.duration_s, "text": mark.text}
            for file, mark in seizure_list.marks
        ],
        "files": list(seizure_list.files),
        "proposed": seizure_list.proposed,
        "warnings": list(seizure_list.warnings),
    }


def _say_recording(report: dict[str, Any]) -> None:
    recorded_s = sum(segment["duration"] for segment in report["segments"])
    say(f"{report['format']} recording, starting {report['start'] or 'at an unknown time'}")
    say(f"{duration(recorded_s)} in {counted(len(report['segments']), 'segment')}")
    say(f"{'Channel':<18}{'Hz':>9}{'Mean µV':>12}{'SD µV':>12}  Type")
    for c in report["channels"]:
        figures = f"{c['rate']:>9g}{c['mean_uv']:>12.2f}{c['std_uv']:>12.2f}"
        say(f"{c['label']:<18}{figures}  {c['type']:<7}{c['left_out'] or ''}".rstrip())
    for event in report["annotations"]:
        say(f"At {event['onset']:g} s for {event['duration']:g} s: {event['text']}")


def _say_list(report: dict[str, Any]) -> None:
    seizures = report["seizures"]
    files = counted(len(report["files"]), "file")
    say(f"Seizure list: {counted(len(seizures), 'seizure')} in {files}")
    for seizure in seizures:
        say(f"{seizure['file']}: at {seizure['onset']:g} s for {seizure['duration']:g} s")
    for mark in report["marks"]:
        say(f"{mark['file']}: no seizure, at {mark['onset']:g} s: {mark['text']}")
