"""Serves plotly.min.js from the plotly package, so that no page needs a CDN."""

from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from django.contrib.staticfiles.finders import BaseFinder
from django.core.files.storage import FileSystemStorage

_NAME = "plotly.min.js"


class PlotlyFinder(BaseFinder):
    def __init__(self) -> None:
        package = find_spec("plotly")
        if package is None or package.origin is None:
            raise ModuleNotFoundError("plotly")
        self.storage = FileSystemStorage(Path(package.origin).parent / "package_data")

    def check(self, **kwargs: Any) -> Any:
        return []

    def find(self, path: str, find_all: bool = False, **kwargs: Any) -> Any:
        if path != _NAME:
            return []
        return [self.storage.path(_NAME)] if find_all else self.storage.path(_NAME)

    def list(self, ignore_patterns: Iterable[str] | None) -> Iterable[Any]:
        return [(_NAME, self.storage)]
