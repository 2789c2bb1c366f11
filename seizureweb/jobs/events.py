"""How a lower app tells a higher one that something happened."""

from collections.abc import Callable
from typing import Generic, ParamSpec

from django.db import transaction

Details = ParamSpec("Details")


class Event(Generic[Details]):
    """Subscribers run in the publisher's transaction, and leave anything slow to a job."""

    def __init__(self) -> None:
        self._subscribers: list[Callable[Details, object]] = []

    def subscribe(self, subscriber: Callable[Details, object]) -> None:
        self._subscribers.append(subscriber)

    def publish(self, *args: Details.args, **kwargs: Details.kwargs) -> None:
        with transaction.atomic():
            for subscriber in self._subscribers:
                subscriber(*args, **kwargs)
