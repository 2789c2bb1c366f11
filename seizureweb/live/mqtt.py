from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def mqtt_bridge() -> Iterator[None]:
    yield
