"""A zip archive that is sent as it is made, in little memory whatever its size."""

import io
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from typing import Any


class _Outlet(io.RawIOBase):
    """It cannot seek, so `zipfile` writes each size after its member."""

    def __init__(self) -> None:
        self._held = bytearray()

    def write(self, data: Any) -> int:
        self._held += data
        return len(data)

    def take(self) -> bytes:
        held, self._held = bytes(self._held), bytearray()
        return held


def streamed_zip(files: Mapping[str, Iterable[bytes]]) -> Iterator[bytes]:
    """A member that fails leaves the archive without its directory, so that it does not open."""
    outlet = _Outlet()
    with zipfile.ZipFile(outlet, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, parts in files.items():
            with archive.open(name, "w", force_zip64=True) as member:
                for part in parts:
                    member.write(part)
                    yield outlet.take()
    yield outlet.take()
