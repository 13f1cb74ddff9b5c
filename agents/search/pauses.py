"""Keeping the garbage collector out of a timed decision."""

import contextlib
import gc
from collections.abc import Iterator

_NEVER = 2**30


@contextlib.contextmanager
def no_full_collection(wanted: bool = True) -> Iterator[None]:
    """Puts it off until afterwards. Young garbage is still collected.

    Beside Numba's objects it takes tens of milliseconds, and beside a JVM hundreds.
    """
    young, middle, old = gc.get_threshold()
    ours = wanted and old != _NEVER  # Otherwise an outer call, or another thread, will restore it.
    if ours:
        gc.set_threshold(young, middle, _NEVER)
    try:
        yield
    finally:
        if ours:
            gc.set_threshold(young, middle, old)
