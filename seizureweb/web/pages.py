"""What all pages share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from django.contrib import messages
from django.core import exceptions
from django.core.paginator import Page, Paginator
from django.db.models import Model, QuerySet
from django.forms import CheckboxSelectMultiple, ModelForm, ModelMultipleChoiceField
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.http import url_has_allowed_host_and_scheme
from rest_framework.exceptions import ValidationError

from analysis.errors import InputError
from seizureweb.web.editing import submit

Row = TypeVar("Row", bound=Model)
_ROWS_PER_PAGE = 50
_WHOLE = "non_field_errors"
_UNITS = {"s": "s", "min": "min", "h": "h", "hz": "Hz", "uv": "µV"}


class Checkboxes(ModelMultipleChoiceField[Any]):
    widget = CheckboxSelectMultiple

    def clean(self, value: Any) -> QuerySet[Any]:
        try:
            return super().clean(value)
        except OverflowError:  # an id too large for SQLite
            raise exceptions.ValidationError("Choose among those that are listed.") from None


def page_of(request: HttpRequest, rows: QuerySet[Any]) -> Page[Any]:
    return Paginator(rows, _ROWS_PER_PAGE).get_page(request.GET.get("page"))


def back(request: HttpRequest) -> HttpResponse:
    """To the page that a form was sent from."""
    origin = request.headers.get("Referer", "")
    return redirect(origin if url_has_allowed_host_and_scheme(origin, request.get_host()) else "/")


@contextmanager
def reporting_mistakes(request: HttpRequest) -> Iterator[None]:
    """Show an `InputError`, or what a serializer refuses, on the next page."""
    try:
        yield
    except InputError as error:
        messages.error(request, str(error))
    except ValidationError as error:
        form = getattr(error.detail, "serializer", None)
        messages.error(request, "\n".join(_sentences(error.detail, form)))


def mistakes_by_field(error: ValidationError) -> dict[str, str]:
    """What a serializer refuses, to show at each of its fields."""
    detail = error.detail if isinstance(error.detail, dict) else {_WHOLE: error.detail}
    form = getattr(detail, "serializer", None)
    return {
        str(name): " ".join(_sentences(inner, _inside(form, name)[0]))
        for name, inner in detail.items()
    }


def _sentences(detail: object, field: object, labels: tuple[str, ...] = ()) -> Iterator[str]:
    """Each under the labels of the fields that lead to it."""
    if isinstance(detail, dict | list):
        for key, inner in detail.items() if isinstance(detail, dict) else enumerate(detail):
            if isinstance(inner, str) or key == _WHOLE:
                yield from _sentences(inner, field, labels)
            else:
                inner_field, label = _inside(field, key)
                yield from _sentences(inner, inner_field, (*labels, label))
    else:
        where = ", ".join(labels)
        yield f"{where[0].upper()}{where[1:]}: {detail}" if where else str(detail)


def _inside(field: object, key: int | str) -> tuple[object, str]:
    """The field that `key` names within `field`, and its label."""
    if isinstance(key, int):
        return getattr(field, "child", None), f"number {key + 1}"
    inner = getattr(field, "fields", {}).get(key)
    words = key.replace("_", " ")
    if inner is not None and inner.label != words.capitalize():
        return inner, str(inner.label)
    # With no label of its own, a name that ends in its unit still reads well.
    name, _, unit = words.rpartition(" ")
    return inner, f"{name} ({_UNITS[unit]})" if name and unit in _UNITS else words


def edit(
    request: HttpRequest,
    form_class: Callable[..., ModelForm[Row]],
    row: Row | None,
    title: str,
    destination: Callable[[Row], str],
) -> HttpResponse:
    """The page that creates a row, or changes `row`."""
    form, saved = submit(request, form_class, row)
    if saved:
        messages.success(request, f"{saved} was saved.")
        return redirect(destination(saved))
    return render(request, "form_page.html", {"form": form, "title": title})
