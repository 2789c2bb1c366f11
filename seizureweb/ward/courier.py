from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def courier() -> Iterator[None]:
    yield
