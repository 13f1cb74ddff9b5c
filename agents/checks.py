"""Checks on planners' and samplers' arguments."""

import difflib
import math
import numbers
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

_MOST_OPTIONS = 10**7
_LARGEST_RESULT = 1e100  # so that sums of results stay finite


def number(what: str, given: Any, least: float = -math.inf, most: float = math.inf) -> float:
    if isinstance(given, bool) or not isinstance(given, numbers.Real):
        raise TypeError(f"{what} must be a number, not {given!r}")
    if not (least <= float(given) <= most and math.isfinite(given)):
        bounds = f"from {least:g} to {most:g}" if most < math.inf else f"at least {least:g}"
        raise ValueError(f"{what} must be {bounds if least > -math.inf else 'finite'}, not {given}")
    return float(given)


def count(what: str, given: Any, least: int = 0, most: int = 10**15) -> int:
    if isinstance(given, bool) or not isinstance(given, numbers.Integral):
        raise TypeError(f"{what} must be a whole number, not {given!r}")
    number(what, given, least, most)
    return int(given)


def option_counts(given: Any) -> NDArray[np.int32]:
    if not isinstance(given, Iterable):
        raise TypeError(f"options must be a count for each variable, such as [3], not {given!r}")
    counts = list(given)
    if not all(type(n) is int and 0 < n <= _MOST_OPTIONS for n in counts):
        counts = [count("a variable's option count", n, 1, _MOST_OPTIONS) for n in counts]
    return np.array(counts, np.int32)


def result(what: str, given: Any) -> float:
    """Of a user's function: anything that converts to a finite float."""
    try:
        value = float(given)
    except (TypeError, ValueError):
        raise TypeError(f"{what} must be a number, not {given!r}") from None
    if not abs(value) <= _LARGEST_RESULT:
        raise ValueError(f"{what} must be a finite number, not {value}")
    return value


def flag(what: str, given: Any) -> bool:
    if given not in (False, True):
        raise TypeError(f"{what} must be True or False, not {given!r}")
    return bool(given)


def unknown(what: str, given: Any, valid: Iterable[str]) -> str:
    names = list(valid)
    close = "".join(
        f"Did you mean {n!r}? " for n in difflib.get_close_matches(str(given), names, 1)
    )
    return f"unknown {what} {given!r}. {close}Choose from: {', '.join(names)}"


def named(what: str, given: Any, valid: Collection[str]) -> str:
    if not isinstance(given, str) or given not in valid:
        raise ValueError(unknown(what, given, valid))
    return given
