"""What all parts of the REST API share."""

import math
from datetime import datetime
from typing import Any, TypeVar

from django.db import transaction
from django.db.models import Model, QuerySet
from rest_framework import exceptions, mixins, serializers, views, viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from analysis.errors import InputError

Row = TypeVar("Row", bound=Model)


class EditableViewSet(
    mixins.CreateModelMixin, mixins.UpdateModelMixin, viewsets.ReadOnlyModelViewSet[Row]
):
    # Checked and saved in one transaction, so that a name which was free still is.
    @transaction.atomic
    def create(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        return super().create(request, *args, **kwargs)

    @transaction.atomic
    def update(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        return super().update(request, *args, **kwargs)


class Finite(serializers.FloatField):
    def to_internal_value(self, data: Any) -> float:
        value = super().to_internal_value(data)
        if not math.isfinite(value):
            self.fail("invalid")
        return value


class WallClock(serializers.DateTimeField):
    """A time as the ward's clock showed it, with no zone."""

    def enforce_timezone(self, value: datetime) -> datetime:
        if value.tzinfo or not 1900 <= value.year <= 2200:
            raise serializers.ValidationError("Give a local time from 1900 to 2200, with no zone.")
        return value


class Id(serializers.IntegerField):
    def __init__(self, **options: Any) -> None:
        super().__init__(min_value=1, max_value=2**63 - 1, **options)


def handle_exception(error: Exception, context: dict[str, Any]) -> Response | None:
    if isinstance(error, InputError):
        error = exceptions.ParseError(str(error))
    return views.exception_handler(error, context)


def validated(form: type[serializers.Serializer[Any]], data: Any) -> dict[str, Any]:
    serializer = form(data=data)
    serializer.is_valid(raise_exception=True)
    return dict(serializer.validated_data)


def filtered(
    rows: QuerySet[Row], form: type[serializers.Serializer[Any]], request: Request
) -> QuerySet[Row]:
    """Narrow `rows` by the query string. Each field's `source` is its lookup."""
    return rows.filter(**validated(form, request.query_params.dict()))
