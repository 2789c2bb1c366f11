"""Refuses, before any view sees them, requests that no view, database or JSON reply can take."""

import math
import re
from collections.abc import Callable, Mapping
from typing import IO, Any

from django.http import Http404, HttpRequest, HttpResponse, HttpResponseNotAllowed
from django.utils.deprecation import MiddlewareMixin
from rest_framework import parsers
from rest_framework.exceptions import ParseError

LARGEST_INTEGER = 2**63 - 1
_PAGE_METHODS = ("GET", "HEAD", "POST")
_MAX_LEVELS = 32
_NOT_TEXT = re.compile("[\0\ud800-\udfff]")
_TOO_DEEP = f"The limit is {_MAX_LEVELS} levels of lists and objects in JSON."


class RequestChecks(MiddlewareMixin):
    def process_view(
        self, request: HttpRequest, view: Callable[..., Any], args: Any, kwargs: dict[str, Any]
    ) -> HttpResponse | None:
        if any(isinstance(value, int) and value > LARGEST_INTEGER for value in kwargs.values()):
            raise Http404
        if request.method not in _PAGE_METHODS and not request.path.startswith("/api/"):
            return HttpResponseNotAllowed(_PAGE_METHODS)
        return None


class JsonParser(parsers.JSONParser):
    def parse(
        self,
        stream: IO[Any],
        media_type: str | None = None,
        parser_context: Mapping[str, Any] | None = None,
    ) -> Any:
        try:
            parsed = super().parse(stream, media_type, parser_context)
        except RecursionError:
            raise ParseError(_TOO_DEEP) from None
        _screen(parsed)
        return parsed


def _screen(value: object, level: int = 0) -> None:
    if level > _MAX_LEVELS:
        raise ParseError(_TOO_DEEP)
    if isinstance(value, dict | list):
        for inner in [*value, *value.values()] if isinstance(value, dict) else value:
            _screen(inner, level + 1)
    elif isinstance(value, str) and _NOT_TEXT.search(value):
        raise ParseError("Text cannot hold a NUL character or half of a surrogate pair.")
    elif isinstance(value, float) and not math.isfinite(value):
        raise ParseError("A number is too large.")
    elif isinstance(value, int) and abs(value) > LARGEST_INTEGER:
        raise ParseError(f"The limit for a whole number is {LARGEST_INTEGER:,}.")
