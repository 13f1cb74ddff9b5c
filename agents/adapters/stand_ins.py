"""What a copy of an environment holds in place of a thing that reaches outside it."""

import csv
import io
import logging
import threading
from collections.abc import Callable
from typing import Any

_LOCK, _REENTRANT_LOCK = type(threading.Lock()), type(threading.RLock())
_CSV_WRITER = type(csv.writer(io.StringIO()))
_DRAWING = ("Surface", "Clock", "Font")  # of pygame
_RECORDERS = ("SummaryWriter", "ResultsWriter")  # of TensorBoard and Stable-Baselines3


class _Sink:
    """Takes any call, and does nothing."""

    closed = False

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return lambda *args, **kwargs: 0


def _muted(logger: logging.Logger) -> logging.Logger:
    twin = logging.Logger(logger.name)
    twin.disabled = True
    return twin


def _is_output(part: Any) -> bool:
    """A file that is written to. One that is read may feed the game, and has no stand-in."""
    file = getattr(part, "file", part) if type(part).__name__ == "_TemporaryFileWrapper" else part
    on_disk = isinstance(file, io.IOBase) and not isinstance(file, io.StringIO | io.BytesIO)
    return on_disk and (file.closed or file.writable())


def stand_in_for(part: Any, in_wrapper: bool) -> Callable[[], Any] | None:
    """A maker of it, or None if `part` is to be copied.

    A lock or a file in the game itself may guard a simulator outside, so only a wrapper's have one.
    """
    kind = type(part)
    if str(getattr(kind, "__module__", "")).startswith("pygame") and kind.__name__ in _DRAWING:
        return lambda: None
    if isinstance(part, logging.Logger):
        return lambda: _muted(part)
    if in_wrapper and kind in (_LOCK, _REENTRANT_LOCK):
        return threading.Lock if kind is _LOCK else threading.RLock
    if in_wrapper and (kind is _CSV_WRITER or kind.__name__ in _RECORDERS or _is_output(part)):
        return _Sink
    return _Sink if kind is _Sink else None
