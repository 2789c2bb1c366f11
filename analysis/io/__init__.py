"""Reading recordings and seizure lists."""

from analysis.io.channel_types import CHANNEL_TYPES
from analysis.io.clips import join_clips
from analysis.io.corrections import corrected
from analysis.io.hints import NO_HINTS, Hints, NamedFile, UnclearError
from analysis.io.limits import DEFAULT_LIMITS, Limits
from analysis.io.lists import SeizureList, read_seizure_list
from analysis.io.opening import is_recording, open_recording, open_source
from analysis.io.recording import Channel, Event, Recording, SampleSource, Segment
from analysis.io.screening import UNITS
from analysis.io.vendor.to_mne import raw_of as raw_of  # for `Recording.to_mne`

__all__ = [
    "CHANNEL_TYPES",
    "DEFAULT_LIMITS",
    "NO_HINTS",
    "UNITS",
    "Channel",
    "Event",
    "Hints",
    "Limits",
    "NamedFile",
    "Recording",
    "SampleSource",
    "Segment",
    "SeizureList",
    "UnclearError",
    "corrected",
    "is_recording",
    "join_clips",
    "open_recording",
    "open_source",
    "read_seizure_list",
]
