"""Python's collector, set for processes that serve for long."""

import gc

_YOUNG_OBJECTS = 20_000  # more than most requests, batches or rounds make


def collect_garbage_seldom() -> None:
    """Call it once all is imported. That stays, so no collection need pause over it."""
    gc.freeze()
    gc.set_threshold(_YOUNG_OBJECTS)
