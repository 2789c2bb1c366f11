"""What the person who imports says, where the files do not."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from analysis.io.hints import NO_HINTS, Hints
from seizureweb.recordings.models import Kind

CLASSES = {"ictal": Kind.SEIZURE, "preictal": Kind.PREICTAL, "interictal": Kind.INTERICTAL}


@dataclass(frozen=True)
class Answers:
    hints: Hints = NO_HINTS
    clip_class: str | None = None
    folder_classes: dict[str, str] = field(default_factory=dict)
    accept_proposed: bool = False
    accept_named: bool = False  # naming a list on the command line accepts what it proposes
    reviewed: bool = True  # whether a file that a list names was read from start to end
    without_lists: bool = False  # so that a wrong list does not cost the upload of its EEG
    subject: str | None = None  # which of several BIDS subjects the patient is
    one_person: bool = False  # though the files look like several people's
    # Each has `channels`, with a `label` or `id` and a `type` or `bad`, and perhaps `files`.
    channel_choices: list[dict[str, Any]] = field(default_factory=list)
    for_patient: bool = False  # whether those hold for all of the patient's recordings

    def class_in(self, folder: str) -> str | None:
        return self.folder_classes.get(folder) or self.clip_class

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Answers":
        own = {name: stored[name] for name in stored.keys() & cls.__dataclass_fields__}
        hints = {name: stored[name] for name in stored.keys() - own}
        if "start" in hints:
            hints["start"] = datetime.fromisoformat(hints["start"])
        if "channels" in hints:
            hints["channels"] = tuple(hints["channels"])
        return cls(Hints(**hints), **own)
