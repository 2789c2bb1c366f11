"""A chunk of EEG as it travels, the same over REST and MQTT. It needs no Django."""

import base64
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np

from analysis.arrays import Floats
from analysis.errors import InputError
from analysis.io.limits import DEFAULT_LIMITS, Limits

CHUNKS_PATH = "/api/v1/chunks/"
STORED, REPEATED = "stored", "repeated"
_MAX_NUMBER = 2**31 - 1
_LARGEST_UV = 1e9


@dataclass(frozen=True, eq=False)
class Chunk:
    stream: str  # the device's name for one recording
    number: int  # from 0, in order of time
    start: datetime  # of its first sample, in UTC
    rate_hz: float
    channels: tuple[str, ...]
    samples: Floats  # (channels, count) float32 microvolts
    last: bool = False
    replayed: bool = False  # `start` is not meant to be the time now
    patient: str | None = None  # the code of whoever the device believes that it records

    @property
    def duration_s(self) -> float:
        return float(self.samples.shape[1] / self.rate_hz)

    def to_json(self) -> dict[str, Any]:
        return {
            "stream": self.stream,
            "number": self.number,
            "start": self.start.isoformat(),
            "rate_hz": self.rate_hz,
            "channels": list(self.channels),
            "samples": base64.b64encode(self.samples.astype("<f4").tobytes()).decode(),
            "last": self.last,
            **({"replayed": True} if self.replayed else {}),
            **({} if self.patient is None else {"patient": self.patient}),
        }

    @staticmethod
    def from_json(sent: object, limits: Limits = DEFAULT_LIMITS) -> "Chunk":
        if not isinstance(sent, dict):
            raise InputError("A chunk is a JSON object.")
        stream, number, rate_hz, channels = map(
            sent.get, ("stream", "number", "rate_hz", "channels")
        )
        if not isinstance(stream, str) or not re.fullmatch(r"[\w.-]{1,64}", stream, re.ASCII):
            raise InputError("stream must be 1 to 64 letters, digits, dots or dashes.")
        if type(number) is not int or not 0 <= number <= _MAX_NUMBER:
            raise InputError(f"number must be a whole number from 0 to {_MAX_NUMBER}.")
        if isinstance(rate_hz, bool) or not isinstance(rate_hz, int | float) or not rate_hz >= 1:
            raise InputError("rate_hz must be a number of 1 or more.")
        if not (isinstance(channels, list) and channels and all(map(_is_label, channels))):
            raise InputError("channels must be a list of labels, of 1 to 64 characters each.")
        if not isinstance(last := sent.get("last", False), bool):
            raise InputError("last must be true or false.")
        if not isinstance(replayed := sent.get("replayed", False), bool):
            raise InputError("replayed must be true or false.")
        limits.check_rate(min(rate_hz, 1e18))
        limits.check_channels(len(channels))
        samples = _samples(sent.get("samples"), len(channels))
        start = _start(sent.get("start"))
        patient = str(sent["patient"]) if "patient" in sent else None
        return Chunk(
            stream, number, start, float(rate_hz), tuple(channels), samples, last, replayed, patient
        )


def _is_label(label: object) -> bool:
    return isinstance(label, str) and label.isprintable() and 0 < len(label.strip()) <= 64


def _start(sent: object) -> datetime:
    try:
        start = datetime.fromisoformat(str(sent))
        if start.tzinfo and 1900 <= start.year <= 2200:
            return start.astimezone(UTC)
    except ValueError:
        pass
    raise InputError("start must be a time with its zone, such as 2024-05-06T22:30:00Z.")


def _samples(sent: object, channels: int) -> Floats:
    try:
        if isinstance(sent, str):
            values = np.frombuffer(base64.b64decode(sent, validate=True), "<f4")
            values = values.reshape(channels, -1)
        else:
            values = np.array(sent)
    except ValueError:
        values = np.empty(0)
    if (
        values.ndim != 2
        or len(values) != channels
        or not values.size
        or values.dtype.kind not in "fi"
    ):
        raise InputError(
            f"samples must hold equally many values for each of the {channels} channels: as a "
            "list for each, or as little-endian float32 in base64, channel after channel."
        )
    if not np.all(np.abs(values) < _LARGEST_UV):
        raise InputError("samples must be finite microvolts. Leave out the time that has none.")
    return values.astype(np.float32)
