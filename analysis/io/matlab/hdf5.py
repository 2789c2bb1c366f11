"""MAT version 7.3, which is HDF5 with the axes swapped."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from analysis.arrays import Floats
from analysis.errors import InputError
from analysis.io.limits import Limits, check_unpacked
from analysis.io.matlab.variables import (
    DAMAGED,
    MAX_DEPTH,
    MAX_TEXT_CHARACTERS,
    MAX_VARIABLES,
    TOO_MANY,
    Matrix,
    Variables,
    text_rows,
)
from analysis.io.recording import CHUNK_VALUES

_MAX_CHUNK_BYTES = 256 * 2**20


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    import h5py  # Slow to import, and few files need it.

    try:
        with h5py.File(path, "r", locking=False) as file:
            yield file
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        raise InputError(DAMAGED) from error


def is_version_73(head: bytes) -> bool:
    return head.startswith((b"MATLAB 7.3", b"\x89HDF")) or head[124:128] in (b"\0\2IM", b"\2\0MI")


def read_version_73(path: Path, limits: Limits) -> Variables:
    variables: Variables = {}
    with opened(path) as file:
        for name, dataset in _datasets(file):
            kind = matlab_class(dataset)
            if not is_plain(dataset) or kind == "logical" or "MATLAB_empty" in dataset.attrs:
                continue
            check_unpacked(dataset.size * dataset.dtype.itemsize, path.stat().st_size, limits)
            if kind == "char":
                variables[name] = text_of(dataset)
            elif kind == "cell" and dataset.size <= MAX_VARIABLES:
                texts = (text_of(file[reference]) for reference in dataset[()].ravel())
                variables[name] = [text[0] if text else "" for text in texts]
            elif dataset.dtype.kind in "fiu" and "MATLAB_object_decode" not in dataset.attrs:
                variables[name] = matrix_of(path, dataset)
    # HDF5 sorts a struct's fields by name, so names kept in fields have lost their order.
    return {name: value for name, value in variables.items() if not name.startswith("channels.")}


def _datasets(file: Any) -> Iterator[tuple[str, Any]]:
    import h5py

    groups, seen = [("", file)], 0
    while groups:
        prefix, group = groups.pop()
        for key in group:
            seen += 1
            if seen > MAX_VARIABLES:
                raise InputError(TOO_MANY)
            if key.startswith("#") or (item := member(group, key)) is None:
                continue
            if isinstance(item, h5py.Dataset):
                yield prefix + key, item
            elif prefix.count(".") < MAX_DEPTH and "MATLAB_sparse" not in item.attrs:
                groups.append((f"{prefix}{key}.", item))


def member(group: Any, key: str) -> Any:
    """None if there is none, or it is a link, which may lead to another file on this machine."""
    import h5py

    return group[key] if isinstance(group.get(key, getlink=True), h5py.HardLink) else None


def matrix_of(path: Path, dataset: Any) -> Matrix:
    columns, rows = (1, 1, *dataset.shape)[-2:]
    blocks = partial(_blocks, path, dataset.name, columns >= rows)
    return Matrix(rows, columns, blocks, by_column=columns >= rows)


def matlab_class(dataset: Any) -> str:
    # MATLAB writes fixed-length strings. HDF5 can hang on a damaged variable-length one.
    if "MATLAB_class" in dataset.attrs and dataset.attrs.get_id("MATLAB_class").dtype.kind == "S":
        return bytes(dataset.attrs["MATLAB_class"]).decode("latin-1")
    return ""


def is_plain(dataset: Any) -> bool:
    """Whether it is at most two-dimensional, lies in this file, and can be read in pieces."""
    if not getattr(dataset, "size", 0) or dataset.ndim > 2:
        return False
    chunk_bytes = math.prod(dataset.chunks or ()) * dataset.dtype.itemsize
    return not (dataset.external or dataset.is_virtual) and chunk_bytes <= _MAX_CHUNK_BYTES


def text_of(dataset: Any) -> list[str]:
    if not is_plain(dataset) or matlab_class(dataset) != "char" or dataset.ndim != 2:
        return []
    if dataset.size > MAX_TEXT_CHARACTERS or "MATLAB_empty" in dataset.attrs:
        return []
    return text_rows(dataset[()], dataset.shape[1])


def _blocks(path: Path, name: str, by_column: bool) -> Iterator[Floats]:
    """Slices along the longer axis, so that each stored chunk is unpacked about once."""
    with opened(path) as file:
        dataset = file[name]
        if dataset.ndim == 0:
            yield dataset[...]
            return
        step = max(1, CHUNK_VALUES // (min(dataset.shape) if dataset.ndim == 2 else 1))
        for first in range(0, max(dataset.shape), step):
            piece = slice(first, first + step)
            yield dataset[piece] if by_column else dataset[..., piece].T
