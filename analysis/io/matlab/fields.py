"""Chosen variables of a MATLAB file, struct arrays included. All others are passed over."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from analysis.errors import InputError
from analysis.io.limits import Limits, check_unpacked
from analysis.io.matlab import classic, hdf5
from analysis.io.matlab.variables import Matrix

# The names to read, each with those to read inside it.
Wanted: TypeAlias = Mapping[str, "Wanted"]
# One number is a float, and a struct has a dictionary for each element. None is anything else.
Value: TypeAlias = "str | float | Matrix | list[Fields] | None"
Fields: TypeAlias = dict[str, Value]

_MAX_ARRAYS, _MAX_REFERENCES = 2_000_000, 300_000


def read_fields(path: Path, limits: Limits, wanted: Wanted) -> Fields:
    with path.open("rb") as file:
        head = file.read(classic.HEADER_BYTES)
    if hdf5.is_version_73(head):
        with hdf5.opened(path) as opened:
            return _Hdf5(path, opened, limits).struct(opened, wanted)[0]
    if not classic.has_header(head):
        raise InputError("This is not an EEG recording: it has no whole MATLAB header.")
    walker = _Classic()
    arrays = classic.top_arrays(path, limits)
    return dict(walker.array(stream, size, wanted, None) for stream, size in arrays)


def _check_count(count: int, limit: int) -> None:
    if count > limit:
        raise InputError(f"The limit is {limit:,} values in the structs of a MATLAB file.")


class _Classic:
    def __init__(self) -> None:
        self._arrays = 0

    def array(
        self, stream: classic.Stream, size: int, wanted: Wanted, name: str | None
    ) -> tuple[str, Value]:
        """Only a variable holds its own name. A struct names its fields."""
        self._arrays += 1
        _check_count(self._arrays, _MAX_ARRAYS)
        end = stream.position + size
        value: Value = None
        if size and (name is None or name in wanted):
            flags = stream.integers()[0]
            if flags & 0xFF in (classic.STRUCT, classic.CHAR, *classic.NUMERIC_CLASSES):
                shape, own_name = stream.integers(), stream.element().decode("latin-1")
                name = own_name if name is None else name
                if name in wanted and all(shape):
                    value = self._content(stream, flags, shape, end, wanted[name])
        stream.skip_to(end)
        return name or "", value

    def _content(
        self, stream: classic.Stream, flags: int, shape: list[int], end: int, wanted: Wanted
    ) -> Value:
        count = math.prod(shape)
        if flags & 0xFF == classic.CHAR:
            return (stream.text(shape[0]) or [""])[0]
        if flags & 0xFF == classic.STRUCT:
            names = stream.field_names()
            elements: list[Fields] = []
            _check_count(self._arrays + count * len(names), _MAX_ARRAYS)
            for _ in range(count if names else 0):
                fields = (self.array(stream, stream.child_size(), wanted, name) for name in names)
                elements.append({name: value for name, value in fields if value is not None})
            return elements
        if flags & classic.COMPLEX_OR_LOGICAL:
            return None
        if count > 1:
            return stream.matrix(shape, end)
        dtype = np.dtype(stream.number_type(1, end))
        return float(np.frombuffer(stream.read(dtype.itemsize), dtype)[0])


class _Hdf5:
    def __init__(self, path: Path, file: Any, limits: Limits) -> None:
        self._path, self._file, self._limits, self._references = path, file, limits, 0

    def struct(self, group: Any, wanted: Wanted) -> list[Fields]:
        """In a struct array, each field is a list of references with no class of its own."""
        columns: dict[str, list[Value]] = {}
        for name, inner in wanted.items():
            if (item := hdf5.member(group, name)) is None:
                continue
            if hdf5.is_plain(item) and item.dtype.kind == "O" and not hdf5.matlab_class(item):
                self._references += item.size
                _check_count(self._references, _MAX_REFERENCES)
                columns[name] = [self._value(self._file[ref], inner) for ref in item[()].ravel()]
            else:
                columns[name] = [self._value(item, inner)]
        rows = zip(*columns.values(), strict=True)
        return [dict(zip(columns, row, strict=True)) for row in rows] or [{}]

    def _value(self, item: Any, wanted: Wanted) -> Value:
        if hasattr(item, "keys"):
            return self.struct(item, wanted)
        if not hdf5.is_plain(item) or "MATLAB_empty" in item.attrs or item.dtype.kind not in "fiu":
            return None
        if hdf5.matlab_class(item) == "char":
            return (hdf5.text_of(item) or [""])[0]
        if item.size == 1:
            return float(np.ravel(item[()])[0])
        check_unpacked(item.size * item.dtype.itemsize, self._path.stat().st_size, self._limits)
        return hdf5.matrix_of(self._path, item)
