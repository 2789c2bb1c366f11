"""The dataset's JSON files."""

import json
from collections import Counter
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

from analysis.io.bids_export.naming import TASK
from analysis.io.bids_export.tables import BIDS_TYPES
from analysis.io.edf_export import exported_channels
from analysis.io.lists import classification
from analysis.io.lists.exports import DETECTOR
from analysis.io.recording import Recording

DESCRIPTION = "dataset_description.json"
EVENTS = f"task-{TASK}_events.json"
_GENERATOR = "SeizureWeb"
_SZCORE_COLUMNS = {
    "confidence": "Of an alarm, from 0 to 1. It ranks alarms, and is no probability.",
    "channels": "Not given: an event is of the whole recording.",
    "dateTime": "The run's start on the patient's clock.",
    "recordingDuration": "The run's length in seconds.",
}
_REFERENCE_COLUMNS = {
    "eventType": "sz for a seizure, and bckg for any other row. A bckg row can span an sz row.",
    "kind": "What the row is. A row of the kind reviewed spans time that was read from end to end, "
    "with its seizures.",
    "trial_type": "The kind, or BAD_ACQ_SKIP for a gap that is filled with a constant.",
    "source": "Where the mark came from. A model picked the span of a verdict or a label.",
    "verdict": "Not given: only alarms have one.",
    "seizure_id": "The parts of a seizure in several runs share it.",
    "state": "Of a seizure: going_on, confirmed or disputed.",
    "chosen_edges": "Those that a person chose: both, onset, offset or neither.",
    "type": "The ILAE 2025 class. "
    + "; ".join(f"{code}: {name}" for code, name in classification.TYPES.items()),
    "side": "Of the seizure's onset.",
    "region": "Of the seizure's onset.",
    "signs": "clinical or electrographic.",
}
_HYPOTHESIS_COLUMNS = {
    "eventType": "sz for an alarm. A run that was scored and has none has one bckg row.",
    DETECTOR: "The model that raised the alarm.",
}


def description_json(name: str, is_hypothesis: bool) -> bytes:
    return _json(
        {
            "Name": name,
            "BIDSVersion": "1.10.0",
            "DatasetType": "derivative" if is_hypothesis else "raw",
            "GeneratedBy": [{"Name": _GENERATOR, "Version": version("seizureweb")}],
        }
    )


def describes_hypothesis(description: bytes) -> bool | None:
    """None if we did not write that `dataset_description.json`."""
    try:
        said = json.loads(description)
        if said["GeneratedBy"][0]["Name"] == _GENERATOR:
            return bool(said["DatasetType"] == "derivative")
    except (ValueError, LookupError, TypeError):
        pass
    return None


def events_json(is_hypothesis: bool) -> bytes:
    columns = _SZCORE_COLUMNS | (_HYPOTHESIS_COLUMNS if is_hypothesis else _REFERENCE_COLUMNS)
    return _json({name: {"Description": text} for name, text in columns.items()})


def eeg_json(recording: Recording, duration_s: float, further: Mapping[str, Any]) -> bytes:
    """What BIDS requires and no file tells us is "n/a"."""
    channels = exported_channels(recording)
    counts = Counter(BIDS_TYPES[channel.type] for channel in channels)
    return _json(
        {
            "TaskName": TASK,
            "SamplingFrequency": round(max(channel.rate_hz for channel in channels), 6),
            **dict.fromkeys(("EEGReference", "PowerLineFrequency", "SoftwareFilters"), "n/a"),
            **{f"{name}ChannelCount": counts[name] for name in BIDS_TYPES.values()},
            "RecordingDuration": duration_s,
            "RecordingType": "continuous",
            **further,
        }
    )


def _json(value: Mapping[str, Any]) -> bytes:
    return (json.dumps(value, indent=2, ensure_ascii=False) + "\n").encode()
