"""CHB-MIT's binary `.seizures` files: WFDB annotations in the MIT format.

Each little-endian 16-bit word has a code in its top six bits, and in the rest the samples since
the previous annotation.
"""

import re
import struct
from collections.abc import Iterator

from analysis.errors import InputError
from analysis.io.lists.draft import Draft

_RESOLUTION = re.compile(rb"...\xfc## time resolution: ([0-9]{1,6}(?:\.[0-9]{1,9})?)", re.DOTALL)
_ONSET, _END = 32, 33  # WFDB's "[" and "]"
_SKIP, _TEXT = 59, 63


def looks_like_wfdb(head: bytes) -> bool:
    return bool(_RESOLUTION.match(head))


def read_wfdb(content: bytes, draft: Draft) -> None:
    resolution = _RESOLUTION.match(content)
    rate_hz = float(resolution[1]) if resolution else 0.0
    if not rate_hz:
        raise InputError("The .seizures file is damaged: it does not give its sampling rate.")
    subject = draft.sole_subject()
    onset, count = None, 0
    for code, sample in _annotations(content):
        if code != (_ONSET if onset is None else _END):
            raise InputError("The file has marks other than seizures' onsets and ends in turn.")
        if onset is None:
            onset = sample
            continue
        count += 1
        draft.limits.check_list_rows(count)
        with draft.row(count):
            draft.add_seizure(subject, onset / rate_hz, (sample - onset) / rate_hz, count)
        onset = None
    if onset is not None:
        raise InputError(f"The seizure at {onset / rate_hz:.10g} s has no end.")


def _annotations(content: bytes) -> Iterator[tuple[int, int]]:
    """The code and sample of each annotation, but for the opening note."""
    position = sample = 0
    try:
        while word := struct.unpack_from("<H", content, position)[0]:
            code, amount = divmod(word, 1024)
            position += 2
            if code == _SKIP:
                high, low = struct.unpack_from("<hH", content, position)
                sample += high * 65536 + low
                position += 4
            elif code == _TEXT:
                position += amount + amount % 2
            elif code < _SKIP:
                sample += amount
                if code and position > 2:
                    yield code, sample
    except struct.error:
        raise InputError("The .seizures file is cut short.") from None
