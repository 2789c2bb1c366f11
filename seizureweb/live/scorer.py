from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def live_scoring() -> Iterator[None]:
    yield
