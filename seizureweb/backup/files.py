"""Finds the files that rows name, and holds on to them while a backup is written."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from django.apps import apps
from django.db.models import CharField

from seizureweb.backup.archive import is_plain
from seizureweb.backup.tables import kept_models
from seizureweb.modeling.models import ExternalScores, ScoreTrace, TrainedModel
from seizureweb.modeling.scoring import traces
from seizureweb.recordings.models import Recording
from seizureweb.reports.models import SignedReport
from seizureweb.storage import data_folder


def named_paths() -> set[str]:
    """The values of every field called `path` or `folder`, and the scores made live.

    Other files are left out. A cache that is newer than the snapshot is named after an id which
    the restored installation will give to something else.
    """
    named = {
        path
        for model in kept_models(apps)
        for field in model._meta.local_fields
        if isinstance(field, CharField) and field.name in ("path", "folder")
        for path in model._base_manager.values_list(field.name, flat=True)
        if path and path.startswith(f"{data_folder.PATIENTS}/") and is_plain(path)
    }
    streamed = ScoreTrace.objects.filter(recording__stream__isnull=False).exclude(path="")
    return named | set(map(traces.live_path, streamed.values_list("path", flat=True)))


def required_paths() -> set[str]:
    """Not features, uploads or a stream's scores, whose rows can rightly have no file."""
    scored = ScoreTrace.objects.filter(recording__stream=None)
    return {
        *Recording.objects.values_list("folder", flat=True),
        *SignedReport.objects.values_list("folder", flat=True),
        *TrainedModel.objects.values_list("path", flat=True),
        *ExternalScores.objects.values_list("path", flat=True),
        *scored.values_list("path", flat=True),
    } - {""}


class Pins:
    """Hard links, which keep a file readable after the running system has removed it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._held: dict[str, dict[str, Path]] = {}
        self._count = 0

    def hold(self, paths: Iterable[str]) -> None:
        for path in paths:
            for name in _files_at(path):
                with suppress(FileNotFoundError):
                    self._held.setdefault(path, {})[name] = self._link(data_folder.locate(name))

    def files_at(self, path: str) -> dict[str, Path]:
        """Where to read each file, by its name in the data folder."""
        return self._held.get(path, {})

    def _link(self, file: Path) -> Path:
        self._count += 1
        link = self._folder / str(self._count)
        try:
            link.hardlink_to(file)
        except FileNotFoundError:
            raise
        except OSError:  # this disk has no hard links
            return file
        return link


def _files_at(path: str) -> list[str]:
    top = data_folder.locate(path)
    if top.is_file():
        return [path]
    found = (Path(folder, name) for folder, _, names in os.walk(top) for name in names)
    names = (f"{path}/{file.relative_to(top).as_posix()}" for file in found)
    return list(filter(is_plain, names))  # not such as .DS_Store
